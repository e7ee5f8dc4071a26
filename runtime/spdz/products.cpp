#include "runtime/spdz/products.hpp"

#include <optional>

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

void put_rows(Span matrix, ConstSpan picked, const std::vector<std::size_t>& rows, std::size_t length) {
  for (std::size_t i = 0; i < rows.size(); ++i)
    copy(matrix.slice(rows[i] * length, length), picked.slice(i * length, length));
}

/// Adds the map of one operand's share of its mask and the other's opened part, less the rows in which that
/// share is 0. A party's share of an input's mask is 0 in all rows but its own. Who owns a row is public, and
/// a mask does not depend on the data, so the time tells nothing.
void accumulate_mask(const Bilinear& map, Span out, const Masked& x, const Masked& y, bool shares_left) {
  const ConstSpan left = shares_left ? x.mask.value : x.opened, right = shares_left ? y.opened : y.mask.value;
  const std::optional<Bilinear::Batch> batch = map.batch();
  if (!batch || !(shares_left || batch->adds_rows)) return map.accumulate(out, left, right);
  const ConstSpan shares = shares_left ? left : right;
  const std::vector<std::size_t> rows = filled_rows(shares, shares.size / batch->rows);
  if (rows.size() == batch->rows) return map.accumulate(out, left, right);
  if (rows.empty()) return;

  const Bilinear smaller = map.with_rows(rows.size());
  const auto pick = [&](ConstSpan all) { return pick_rows(all, rows, all.size / batch->rows); };
  if (batch->adds_rows) return smaller.accumulate(out, pick(left), pick(right));
  Vector sums = pick(out);
  smaller.accumulate(sums, pick(left), right);
  put_rows(out, sums, rows, out.size / batch->rows);
}

}  // namespace

Shared multiply(const KeyShare& key, const Masked& left, const Masked& right, const Bilinear& map,
                Delivery mask_product, OwedMacs* owed) {
  // With x = X + a and y = Y + b, the product is X [y] + [a] Y + [ab], or [x] Y + X [b] + [ab].
  // Turning an operand into shares takes time, and fills in a sparse mask. An input is mostly on the left.
  const bool share_left = 4 * left.opened.size() < right.opened.size();
  Shared whole = share(key, share_left ? left : right);
  Shared out = mask_product.expand();
  accumulate_mask(map, out.value, left, right, !share_left);
  // For the party that holds constants, its share of its own input is the data, so no row of it is skipped.
  if (key.holds_constants)
    map.accumulate(out.value, share_left ? whole.value : left.opened,
                   share_left ? right.opened : whole.value);
  else
    accumulate_mask(map, out.value, left, right, share_left);
  if (owed == nullptr || OwedMacs::kept_for(map) == 0) {
    map.accumulate(out.mac, left.opened, (share_left ? right.mask : whole).mac);
    map.accumulate(out.mac, (share_left ? whole : left.mask).mac, right.opened);
    return out;
  }
  Vector mask_macs = Vector::copy_of((share_left ? right : left).mask.mac);
  owed->add(Vector::copy_of(left.opened), std::move(share_left ? mask_macs : whole.mac), map.matrix_sizes());
  owed->add(std::move(share_left ? whole.mac : mask_macs), Vector::copy_of(right.opened), map.matrix_sizes());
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
