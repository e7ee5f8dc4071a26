#pragma once

#include "compiler/lower/emitter.hpp"

namespace mpcnn {

/// Writes the program's code. It drops what no reveal needs, and orders the rest so that openings which do
/// not depend on each other share their rounds. Nothing moves across a loop.
void schedule(Code& code, const Block& root, Program& program);

}  // namespace mpcnn
