#include "runtime/spdz/products.hpp"

namespace mpcnn {

Shared multiply(const KeyShare& key, const Masked& left, const Masked& right, const Bilinear& map,
                Delivery mask_product) {
  // With x = X + a and y = Y + b, the product is X [y] + [a] Y + [ab], or [x] Y + X [b] + [ab].
  // The smaller operand is the one to turn into shares.
  const bool share_left = left.opened.size() < right.opened.size();
  const Shared whole = share(key, share_left ? left : right);
  const Shared& left_shares = share_left ? whole : left.mask;
  const Shared& right_shares = share_left ? right.mask : whole;
  Shared out = mask_product.expand();
  for (const auto part : share_parts) {
    map.accumulate(out.*part, left.opened, right_shares.*part);
    map.accumulate(out.*part, left_shares.*part, right.opened);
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
