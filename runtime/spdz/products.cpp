#include "runtime/spdz/products.hpp"

namespace mpcnn {
namespace {

/// The rows of a matrix that are not all 0.
std::vector<std::size_t> filled_rows(ConstSpan matrix, std::size_t length) {
  std::vector<std::size_t> rows;
  for (std::size_t row = 0; row < matrix.size / length; ++row) {
    std::uint64_t any = 0;
    for (int l = 0; l < matrix.field->limbs() && any == 0; ++l)
      for (std::size_t i = 0; i < length; ++i) any |= matrix.limb(l)[row * length + i];
    if (any != 0) rows.push_back(row);
  }
  return rows;
}

Vector pick_rows(ConstSpan matrix, const std::vector<std::size_t>& rows, std::size_t length) {
  Vector picked(*matrix.field, rows.size() * length);
  for (std::size_t i = 0; i < rows.size(); ++i)
    copy(picked.slice(i * length, length), matrix.slice(rows[i] * length, length));
  return picked;
}

/// Bilinear::accumulate, less the rows in which the shares are 0. A party's share of an input's mask is 0 in
/// all rows but its own. Who owns a row is public, and a row of any other shares is never 0, so the time
/// tells nothing.
void accumulate_sparse(const Bilinear& map, Span out, ConstSpan left, ConstSpan right, bool shares_left) {
  if (map.kind() != Bilinear::Kind::matrix || map.matrix_count() != 1)
    return map.accumulate(out, left, right);
  MatrixSizes sizes = map.matrix_sizes();
  if (sizes.left_transposed && !sizes.right_transposed) {
    const std::vector<std::size_t> rows =
        shares_left ? filled_rows(left, sizes.rows) : filled_rows(right, sizes.columns);
    if (rows.size() == std::exchange(sizes.inner, rows.size())) return map.accumulate(out, left, right);
    if (!rows.empty())
      matrix_multiply_add(out, pick_rows(left, rows, sizes.rows), pick_rows(right, rows, sizes.columns),
                          sizes);
  } else if (shares_left && !sizes.left_transposed) {
    const std::vector<std::size_t> rows = filled_rows(left, sizes.inner);
    if (rows.size() == std::exchange(sizes.rows, rows.size())) return map.accumulate(out, left, right);
    Vector sums = pick_rows(out, rows, sizes.columns);
    if (!rows.empty()) matrix_multiply_add(sums, pick_rows(left, rows, sizes.inner), right, sizes);
    for (std::size_t i = 0; i < rows.size(); ++i)
      copy(out.slice(rows[i] * sizes.columns, sizes.columns), sums.slice(i * sizes.columns, sizes.columns));
  } else {
    map.accumulate(out, left, right);
  }
}

}  // namespace

Shared multiply(const KeyShare& key, const Masked& left, const Masked& right, const Bilinear& map,
                Delivery mask_product) {
  // With x = X + a and y = Y + b, the product is X [y] + [a] Y + [ab], or [x] Y + X [b] + [ab].
  // Turning an operand into shares takes time, and fills in a sparse mask. An input is mostly on the left.
  const bool share_left = 4 * left.opened.size() < right.opened.size();
  const Shared whole = share(key, share_left ? left : right);
  const Shared& left_shares = share_left ? whole : left.mask;
  const Shared& right_shares = share_left ? right.mask : whole;
  Shared out = mask_product.expand();
  for (const auto part : share_parts) {
    accumulate_sparse(map, out.*part, left.opened, right_shares.*part, false);
    accumulate_sparse(map, out.*part, left_shares.*part, right.opened, true);
  }
  return out;
}

Shared multiply(const KeyShare& key, const Bits& left, const Masked& right, Delivery mask_product) {
  // With x = e XOR u, the product is u y where e is 0, and y - u y where it is 1.
  Shared flipped = share(key, right);
  Shared out = mask_product.expand();
  for (const auto part : share_parts) {
    multiply_add(out.*part, left.mask.*part, right.opened, out.*part);
    subtract(flipped.*part, flipped.*part, out.*part);
    select(out.*part, left.opened, flipped.*part, out.*part);
  }
  return out;
}

}  // namespace mpcnn
