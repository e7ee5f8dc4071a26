#pragma once

#include <span>

#include "runtime/base/bytes.hpp"
#include "runtime/field/vector.hpp"

/// Arithmetic on whole spans. Unless a function says otherwise, its spans have one field and one size, and
/// `out` may be the very same span as an operand but may not overlap it in part. Sizes that differ throw
/// std::logic_error. No branch or address depends on an element's value, except in `decode` and `extremes`,
/// which see public values.
namespace mpcnn {

void copy(Span out, ConstSpan a);
void fill(Span out, const Element& value);

void add(Span out, ConstSpan a, ConstSpan b);
void subtract(Span out, ConstSpan a, ConstSpan b);
void negate(Span out, ConstSpan a);
void multiply(Span out, ConstSpan a, ConstSpan b);
/// out = a + b, with the same b for every element.
void add(Span out, ConstSpan a, const Element& b);
/// out = a * b, with the same b for every element.
void multiply(Span out, ConstSpan a, const Element& b);
/// out = a * b + c.
void multiply_add(Span out, ConstSpan a, ConstSpan b, ConstSpan c);
/// out = a * b - c, with the same b for every element.
void multiply_subtract(Span out, ConstSpan a, const Element& b, ConstSpan c);
/// out = 1 / a, by Montgomery's batch method. If an element of a is 0, the results are unspecified elements.
void invert(Span out, ConstSpan a);

Element sum(ConstSpan a);
Element dot(ConstSpan a, ConstSpan b);

/// out = (a >> first) mod 2^count, with a read as an integer from 0 to p - 1. Both numbers lie in [0, field
/// bits].
void extract_bits(Span out, ConstSpan a, int first, int count);
/// out = if_one where the lowest bit of `condition` is 1, and if_zero elsewhere.
void select(Span out, ConstSpan condition, ConstSpan if_one, ConstSpan if_zero);

/// The sizes of a matrix product: [rows, inner] by [inner, columns]. Matrices are row-major, and a transposed
/// operand is stored as [inner, rows] or [columns, inner].
struct MatrixSizes {
  std::size_t rows = 0;
  std::size_t inner = 0;
  std::size_t columns = 0;
  bool left_transposed = false;
  bool right_transposed = false;
};

/// out += left * right, for any sizes. `out` overlaps neither operand.
void matrix_multiply_add(Span out, ConstSpan left, ConstSpan right, const MatrixSizes& sizes);

/// One term of a sparse product: a place in a row of the left operand, and one in an item of the right.
struct SparseTerm {
  std::uint32_t left = 0;
  std::uint32_t right = 0;
};

/// The left operand is [rows, left_length], the right one [items, right_length], and the result [items, rows,
/// columns]. Column c adds up the taps from starts[c] to before starts[c + 1].
struct SparseSizes {
  std::size_t items = 0;
  std::size_t rows = 0;
  std::size_t columns = 0;
  std::size_t left_length = 0;
  std::size_t right_length = 0;
  const std::uint32_t* starts = nullptr;
  const SparseTerm* taps = nullptr;
};

/// A sparse product works on so many items at once, and on half as many rows.
constexpr std::size_t sparse_width = 8;
/// Whether the field's kernel has one. Only a kernel that splits elements into digits needs it, since that
/// makes copies of elements costly in a matrix product.
bool has_sparse_products(const Field& field);
/// out += the sparse product. `out` overlaps neither operand.
void sparse_multiply_add(Span out, ConstSpan left, ConstSpan right, const SparseSizes& sizes);

/// Writes each element as field.bytes() little-endian bytes. `out` has exactly that room.
void pack(std::span<std::uint8_t> out, ConstSpan a);
/// Reads what `pack` wrote, and reduces each element. Returns whether all were below the prime already, which
/// a reader of outside bytes must insist on. On random bytes it gives elements within 2^-82 of uniform.
[[nodiscard]] bool unpack(Span out, ByteView bytes);
/// out += the elements in `bytes`; otherwise like `unpack`.
[[nodiscard]] bool unpack_add(Span out, ByteView bytes);

/// Field::encode and Field::decode for each element.
void encode(Span out, std::span<const double> values, int scale);
void decode(std::span<double> out, ConstSpan a, int scale);

struct Extremes {
  double low = 0;
  double high = 0;
};

/// The least and the greatest of the decoded elements. The span is not empty.
Extremes extremes(ConstSpan a, int scale);

}  // namespace mpcnn
