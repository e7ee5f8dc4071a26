#pragma once

#include "vm/bytecode/program.hpp"

namespace mpcnn {

/// The instructions of a verified program, one a line, under the source lines that they came from.
std::string listing(const Program& program);

}  // namespace mpcnn
