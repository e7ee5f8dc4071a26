#include "runtime/field/field.hpp"

#include <algorithm>
#include <cstdlib>

#include "runtime/base/error.hpp"
#include "runtime/field/kernels/table.hpp"
#include "runtime/field/processor.hpp"
#include "runtime/field/scaling.hpp"

namespace mpcnn {
namespace {

constexpr std::array all_kernels{Kernel::portable, Kernel::avx2, Kernel::ifma};

/// A kernel that the processor lacks gets the portable table, since even asking for its own could fault.
const KernelTable& table_of([[maybe_unused]] Kernel kernel, int limbs) {
#ifdef MPCNN_X86_KERNELS
  if (kernel == Kernel::avx2 && is_available(kernel)) return avx2_table(limbs);
  if (kernel == Kernel::ifma && is_available(kernel)) return ifma_table(limbs);
#endif
  return portable_table(limbs);
}

std::string available_names() {
  std::string names;
  for (const Kernel kernel : available_kernels()) {
    if (!names.empty()) names += ", ";
    names += kernel_name(kernel);
  }
  return names;
}

// One element is a span of size 1, which the portable kernel computes on fastest.
Span span_of(Element& element) { return {nullptr, element.limbs.data(), 1, 1}; }
ConstSpan span_of(const Element& element) { return {nullptr, element.limbs.data(), 1, 1}; }

}  // namespace

std::string_view kernel_name(Kernel kernel) {
  constexpr std::array<std::string_view, all_kernels.size()> names{"portable", "avx2", "ifma"};
  return names.at(static_cast<std::size_t>(kernel));
}

std::vector<Kernel> available_kernels() {
  std::vector<Kernel> kernels;
  std::ranges::copy_if(all_kernels, std::back_inserter(kernels), is_available);
  return kernels;
}

Kernel default_kernel() {
  const char* name = std::getenv("MPCNN_KERNEL");
  if (name == nullptr || *name == '\0') return available_kernels().back();
  for (const Kernel kernel : available_kernels()) {
    if (kernel_name(kernel) == name) return kernel;
  }
  fail(Failure::usage,
       "MPCNN_KERNEL is '{}', which is not a kernel of this processor: unset it or use one of {}",
       printable(name), available_names());
}

Field::Field(int limbs, Kernel kernel) : limbs_(limbs), kernel_(kernel), table_(&table_of(kernel, limbs)) {}

const Field& Field::of(int bits, Kernel kernel) {
  if (bits != 2 * limb_bits && bits != 4 * limb_bits) {
    fail("there is no field of {} bits: the sizes are 104 and 208", bits);
  }
  if (!is_available(kernel)) {
    fail("this processor cannot run the {} kernel: use one of {}", kernel_name(kernel), available_names());
  }
  static const Field fields[all_kernels.size()][2] = {{{2, Kernel::portable}, {4, Kernel::portable}},
                                                      {{2, Kernel::avx2}, {4, Kernel::avx2}},
                                                      {{2, Kernel::ifma}, {4, Kernel::ifma}}};
  return fields[static_cast<std::size_t>(kernel)][bits == 2 * limb_bits ? 0 : 1];
}

Element Field::from_integer(std::int64_t value) const {
  // In two's complement, the top bit weighs -2^63.
  const auto word = static_cast<std::uint64_t>(value);
  const Element low_bits{{word << 12 >> 12, word << 1 >> (limb_bits + 1)}};
  const Element top_bit{{0, word >> 63 << (63 - limb_bits)}};
  return subtract(low_bits, top_bit);
}

Element Field::encode(double value, int scale) const {
  Element result;
  portable_table(limbs_).encode(span_of(result), &value, power_of_two(scale));
  return result;
}

double Field::decode(const Element& element, int scale) const {
  double result = 0;
  portable_table(limbs_).decode(&result, span_of(element), power_of_two(-std::int64_t{scale}));
  return result;
}

Element Field::add(const Element& a, const Element& b) const {
  Element result;
  portable_table(limbs_).add(span_of(result), span_of(a), span_of(b));
  return result;
}

Element Field::subtract(const Element& a, const Element& b) const {
  Element result;
  portable_table(limbs_).subtract(span_of(result), span_of(a), span_of(b));
  return result;
}

Element Field::multiply(const Element& a, const Element& b) const {
  Element result;
  portable_table(limbs_).multiply(span_of(result), span_of(a), span_of(b));
  return result;
}

}  // namespace mpcnn
