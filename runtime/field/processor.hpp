#pragma once

#include "runtime/field/field.hpp"

namespace mpcnn {

/// Whether the kernel is built in, and the processor and the system support its instructions.
/// It has a source file to itself, so that the test of the emulated kernel can link another answer.
bool is_available(Kernel kernel);

}  // namespace mpcnn
