#include "runtime/field/processor.hpp"

namespace mpcnn {

bool is_available(Kernel kernel) {
#ifdef MPCNN_X86_KERNELS
  __builtin_cpu_init();
  if (kernel == Kernel::avx2) return __builtin_cpu_supports("avx2");
  if (kernel == Kernel::ifma) {
    return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") &&
           __builtin_cpu_supports("avx512ifma") && __builtin_cpu_supports("avx512vbmi");
  }
#endif
  return kernel == Kernel::portable;
}

}  // namespace mpcnn
