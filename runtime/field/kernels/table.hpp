#pragma once

#include <cstddef>
#include <cstdint>

#include "runtime/field/arithmetic.hpp"

namespace mpcnn {

/// A field's prime is 2^bits minus this, so whatever overflows the top limb comes back multiplied by it.
template <int Limbs>
constexpr std::uint64_t prime_gap = (std::uint64_t{Limbs == 2 ? 23 : 45} << 17) - 1;

/// A power of two as the product of two doubles, which reaches exponents that one double cannot hold.
struct Scaling {
  double first;
  double second;
};

/// One of `count` parts of a product, which share no result.
struct ProductPart {
  std::size_t index;
  std::size_t count;
};

/// A sparse product's scratch has so many bytes for each element of one item, and of every `sparse_width`th
/// row of the left operand.
constexpr std::size_t sparse_scratch_bytes(int limbs) { return limbs == 2 ? 224 : 672; }

/// The loops of one kernel in one field. arithmetic.hpp says what each does, and its functions check the
/// sizes. A single element is passed as a pointer to its limbs.
struct KernelTable {
  void (*add)(Span out, ConstSpan a, ConstSpan b);
  void (*subtract)(Span out, ConstSpan a, ConstSpan b);
  void (*negate)(Span out, ConstSpan a);
  void (*multiply)(Span out, ConstSpan a, ConstSpan b);
  void (*fill)(Span out, const std::uint64_t* value);
  void (*add_element)(Span out, ConstSpan a, const std::uint64_t* b);
  void (*multiply_element)(Span out, ConstSpan a, const std::uint64_t* b);
  void (*multiply_add)(Span out, ConstSpan a, ConstSpan b, ConstSpan c);
  void (*multiply_subtract)(Span out, ConstSpan a, const std::uint64_t* b, ConstSpan c);
  void (*sum)(std::uint64_t* out, ConstSpan a);
  void (*dot)(std::uint64_t* out, ConstSpan a, ConstSpan b);
  void (*extract_bits)(Span out, ConstSpan a, int first, int count);
  void (*select)(Span out, ConstSpan condition, ConstSpan if_one, ConstSpan if_zero);
  void (*matrix_multiply_add)(Span out, ConstSpan left, ConstSpan right, const MatrixSizes& sizes,
                              ProductPart part);
  /// Null in a kernel that has none.
  void (*sparse_multiply_add)(Span out, ConstSpan left, ConstSpan right, const SparseSizes& sizes,
                              void* scratch);
  void (*pack)(std::uint8_t* out, ConstSpan a);
  bool (*unpack)(Span out, const std::uint8_t* bytes);
  bool (*unpack_add)(Span out, const std::uint8_t* bytes);
  void (*encode)(Span out, const double* values, Scaling scaling);
  void (*decode)(double* out, ConstSpan a, Scaling scaling);
  Extremes (*extremes)(ConstSpan a, Scaling scaling);
};

/// The tables for 2 or 4 limbs. The last two exist on x86-64 only, and may be called only if the processor
/// has their instructions.
const KernelTable& portable_table(int limbs);
const KernelTable& avx2_table(int limbs);
const KernelTable& ifma_table(int limbs);

/// a^(p - 2), which is 1 / a unless a is 0. A chain of single multiplications gains nothing from lanes, so
/// the portable kernel serves all.
Element invert_element(int limbs, const Element& a);

}  // namespace mpcnn
