#include "runtime/field/arithmetic.hpp"

#include <algorithm>
#include <cstring>
#include <stdexcept>
#include <string>

#include "runtime/base/workers.hpp"
#include "runtime/field/kernels/table.hpp"
#include "runtime/field/scaling.hpp"

namespace mpcnn {
namespace {

[[noreturn]] void misuse(const char* what) {
  throw std::logic_error(std::string("field arithmetic: ") + what);
}

void require(bool condition, const char* what) {
  if (!condition) misuse(what);
}

/// The kernel for spans of one field.
template <typename First, typename... Rest>
const KernelTable& table_for(const First& first, const Rest&... rest) {
  require(first.field != nullptr && ((rest.field != nullptr) && ...), "a vector is absent");
  require(((rest.field->limbs() == first.field->limbs()) && ...), "the fields differ");
  return first.field->table();
}

/// The kernel for spans of one field and one size.
template <typename First, typename... Rest>
const KernelTable& matching(const First& first, const Rest&... rest) {
  require(((rest.size == first.size) && ...), "the sizes differ");
  return table_for(first, rest...);
}

const KernelTable& matching_bytes(ConstSpan elements, std::size_t bytes) {
  const KernelTable& table = table_for(elements);
  require(bytes == elements.size * elements.field->bytes(), "the bytes do not match the elements");
  return table;
}

bool is_matrix(std::size_t size, std::size_t rows, std::size_t columns) {
  std::size_t entries = 0;
  return !__builtin_mul_overflow(rows, columns, &entries) && entries == size;
}

/// Inverts a span by inverting the products of its two halves. Unlike a chain of prefix products, this tree
/// has no multiplication wait for the one before. `scratch` has room for 2 * size + 64 elements.
void invert_by_halves(Span out, ConstSpan a, Span scratch) {
  if (a.size == 1) return out.set(0, invert_element(a.field->limbs(), a.get(0)));
  const std::size_t half = a.size / 2;
  const std::size_t odd = a.size % 2;
  const ConstSpan low = a.slice(0, half);
  const ConstSpan high = a.slice(half, half);
  const Span products = scratch.slice(0, half);
  const Span leftover = scratch.slice(half, odd);
  const Span next = scratch.slice(0, half + odd);
  const Span rest = scratch.slice(next.size, scratch.size - next.size);

  multiply(products, low, high);
  copy(leftover, a.slice(2 * half, odd));
  invert_by_halves(next, next, rest);
  // `out` may be `a`, so the first half waits in the scratch space until `low` has been read.
  multiply(rest.slice(0, half), products, high);
  multiply(out.slice(half, half), products, low);
  copy(out.slice(0, half), rest.slice(0, half));
  copy(out.slice(2 * half, odd), leftover);
}

}  // namespace

void copy(Span out, ConstSpan a) {
  matching(out, a);
  if (out.data == a.data || out.size == 0) return;
  for (int l = 0; l < out.field->limbs(); ++l) std::memcpy(out.limb(l), a.limb(l), a.size * sizeof *a.data);
}

void fill(Span out, const Element& value) { matching(out).fill(out, value.limbs.data()); }

void add(Span out, ConstSpan a, ConstSpan b) { matching(out, a, b).add(out, a, b); }

void subtract(Span out, ConstSpan a, ConstSpan b) { matching(out, a, b).subtract(out, a, b); }

void negate(Span out, ConstSpan a) { matching(out, a).negate(out, a); }

void multiply(Span out, ConstSpan a, ConstSpan b) { matching(out, a, b).multiply(out, a, b); }

void add(Span out, ConstSpan a, const Element& b) { matching(out, a).add_element(out, a, b.limbs.data()); }

void multiply(Span out, ConstSpan a, const Element& b) {
  matching(out, a).multiply_element(out, a, b.limbs.data());
}

void multiply_add(Span out, ConstSpan a, ConstSpan b, ConstSpan c) {
  matching(out, a, b, c).multiply_add(out, a, b, c);
}

void multiply_subtract(Span out, ConstSpan a, const Element& b, ConstSpan c) {
  matching(out, a, c).multiply_subtract(out, a, b.limbs.data(), c);
}

void invert(Span out, ConstSpan a) {
  matching(out, a);
  // Long enough to make the one exponentiation cheap, and short enough for the second-level cache.
  constexpr std::size_t batch = 8192;
  Vector scratch(*out.field, 2 * std::min(batch, a.size) + 64);
  for (std::size_t first = 0; first < a.size; first += batch) {
    const std::size_t count = std::min(batch, a.size - first);
    invert_by_halves(out.slice(first, count), a.slice(first, count), scratch);
  }
}

Element sum(ConstSpan a) {
  Element result;
  matching(a).sum(result.limbs.data(), a);
  return result;
}

Element dot(ConstSpan a, ConstSpan b) {
  Element result;
  matching(a, b).dot(result.limbs.data(), a, b);
  return result;
}

void extract_bits(Span out, ConstSpan a, int first, int count) {
  const KernelTable& table = matching(out, a);
  const int bits = out.field->bits();
  require(first >= 0 && first <= bits && count >= 0 && count <= bits, "the bits lie outside the field");
  table.extract_bits(out, a, first, count);
}

void select(Span out, ConstSpan condition, ConstSpan if_one, ConstSpan if_zero) {
  matching(out, condition, if_one, if_zero).select(out, condition, if_one, if_zero);
}

void matrix_multiply_add(Span out, ConstSpan left, ConstSpan right, const MatrixSizes& sizes) {
  require(is_matrix(out.size, sizes.rows, sizes.columns) && is_matrix(left.size, sizes.rows, sizes.inner) &&
              is_matrix(right.size, sizes.inner, sizes.columns),
          "a matrix does not have the stated size");
  const KernelTable& table = table_for(out, left, right);
  if (out.size == 0 || sizes.inner == 0) return;
  // Less than this is done before another thread has woken.
  constexpr std::size_t least_part = std::size_t{1} << 16;
  const std::size_t parts = std::clamp<std::size_t>(out.size * sizes.inner / least_part, 1, thread_count());
  for_each_in_parallel(parts, [&](std::size_t part) {
    table.matrix_multiply_add(out, left, right, sizes, {part, parts});
  });
}

bool has_sparse_products(const Field& field) { return field.table().sparse_multiply_add != nullptr; }

void sparse_multiply_add(Span out, ConstSpan left, ConstSpan right, const SparseSizes& sizes) {
  const KernelTable& table = table_for(out, left, right);
  require(table.sparse_multiply_add != nullptr, "this kernel has no sparse product");
  require(is_matrix(out.size, sizes.items, sizes.rows * sizes.columns) &&
              is_matrix(left.size, sizes.rows, sizes.left_length) &&
              is_matrix(right.size, sizes.items, sizes.right_length),
          "a matrix does not have the stated size");
  const auto inside = [&](SparseTerm tap) {
    return tap.left < sizes.left_length && tap.right < sizes.right_length;
  };
  require(std::is_sorted(sizes.starts, sizes.starts + sizes.columns + 1) &&
              std::all_of(sizes.taps, sizes.taps + sizes.starts[sizes.columns], inside),
          "a tap lies outside its operand");
  const int limbs = out.field->limbs();
  const std::size_t split =
      sizes.right_length + (sizes.rows + sparse_width - 1) / sparse_width * sizes.left_length;
  Vector scratch(*out.field, split * sparse_scratch_bytes(limbs) / (limbs * sizeof(std::uint64_t)));
  table.sparse_multiply_add(out, left, right, sizes, scratch.span().data);
}

void pack(std::span<std::uint8_t> out, ConstSpan a) { matching_bytes(a, out.size()).pack(out.data(), a); }

bool unpack(Span out, ByteView bytes) { return matching_bytes(out, bytes.size()).unpack(out, bytes.data()); }

bool unpack_add(Span out, ByteView bytes) {
  return matching_bytes(out, bytes.size()).unpack_add(out, bytes.data());
}

void encode(Span out, std::span<const double> values, int scale) {
  require(out.size == values.size(), "the sizes differ");
  table_for(out).encode(out, values.data(), power_of_two(scale));
}

void decode(std::span<double> out, ConstSpan a, int scale) {
  require(out.size() == a.size, "the sizes differ");
  table_for(a).decode(out.data(), a, power_of_two(-std::int64_t{scale}));
}

Extremes extremes(ConstSpan a, int scale) {
  require(a.size > 0, "an empty span has no extremes");
  return table_for(a).extremes(a, power_of_two(-std::int64_t{scale}));
}

}  // namespace mpcnn
