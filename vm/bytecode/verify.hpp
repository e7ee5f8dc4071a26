#pragma once

#include "vm/bytecode/program.hpp"

namespace mpcnn {

/// Throws unless the program is well formed: every register is written before it is read, with the form and
/// size that its instructions need, loops nest, and the reveals fill the declared outputs exactly. A program
/// that passes touches no memory but its own, and opens nothing unmasked but those outputs.
void verify(const Program& program);

}  // namespace mpcnn
