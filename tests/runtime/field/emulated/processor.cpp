// Linked ahead of the library's own answer, this makes the tests run the emulated kernel and no other.

#include "runtime/field/processor.hpp"

namespace mpcnn {

bool is_available(Kernel kernel) { return kernel == Kernel::ifma; }

}  // namespace mpcnn
