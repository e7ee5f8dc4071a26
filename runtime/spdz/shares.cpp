#include "runtime/spdz/shares.hpp"

namespace mpcnn {

Shared zeros_like(const Shared& like, std::size_t size) {
  Shared out;
  for (const auto part : share_parts)
    if ((like.*part).present()) out.*part = Vector::zeros((like.*part).field(), size);
  return out;
}

Shared copy_of(const Shared& a, std::size_t first, std::size_t count) {
  Shared out;
  for (const auto part : share_parts)
    if ((a.*part).present()) out.*part = Vector::copy_of((a.*part).slice(first, count));
  return out;
}

Shared copy_of(const Shared& a) { return copy_of(a, 0, a.size()); }

void paste(Shared& out, std::size_t first, const Shared& a) {
  for (const auto part : share_parts)
    if ((a.*part).present()) copy((out.*part).slice(first, a.size()), a.*part);
}

Shared& operator+=(Shared& a, const Shared& b) {
  for (const auto part : share_parts)
    if ((a.*part).present()) add(a.*part, a.*part, b.*part);
  return a;
}

Shared& operator-=(Shared& a, const Shared& b) {
  for (const auto part : share_parts)
    if ((a.*part).present()) subtract(a.*part, a.*part, b.*part);
  return a;
}

Shared& operator*=(Shared& a, const Element& factor) {
  for (const auto part : share_parts)
    if ((a.*part).present()) multiply(a.*part, a.*part, factor);
  return a;
}

void KeyShare::add_public(Shared& a, ConstSpan value) const {
  if (holds_constants) add(a.value, a.value, value);
  Vector mac(*value.field, value.size);
  multiply(mac, value, share);
  add(a.mac, a.mac, mac);
}

Shared share(const KeyShare& key, ConstSpan value) {
  Shared out{Vector::zeros(*value.field, value.size), Vector::zeros(*value.field, value.size)};
  key.add_public(out, value);
  return out;
}

Shared share(const KeyShare& key, const Masked& x) {
  Shared out = copy_of(x.mask);
  key.add_public(out, x.opened);
  return out;
}

Shared share(const KeyShare& key, const Bits& x) {
  // e XOR u is u where e is 0, and 1 - u where it is 1.
  Shared out = copy_of(x.mask);
  for (const auto part : share_parts) {
    negate(out.*part, out.*part);
    select(out.*part, x.opened, out.*part, x.mask.*part);
  }
  key.add_public(out, x.opened);
  return out;
}

}  // namespace mpcnn
