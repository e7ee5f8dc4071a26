#include "runtime/spdz/range_check.hpp"

#include <bit>

#include "runtime/spdz/products.hpp"

namespace mpcnn {
namespace {

Element digit_weight(const Field& field, const RangeClaim& claim, int digit) {
  const Element power = field.encode(1, digit);
  if (digit + 1 < claim.digits(field)) return power;
  return field.add(field.subtract(field.subtract(claim.high, claim.low), power), field.from_integer(1));
}

/// All values' lowest digits, then their next ones, and so on.
Vector digits_of(Vector values, const RangeClaim& claim) {
  const Field& field = values.field();
  const int last = claim.digits(field) - 1;
  Vector digits(field, values.size() * (last + 1));
  const auto row = [&](int digit) { return digits.slice(digit * values.size(), values.size()); };
  add(values, values, field.subtract({}, claim.low));
  extract_bits(row(last), values, last, 1);
  multiply_subtract(values, row(last), digit_weight(field, claim, last), values);
  negate(values, values);
  for (int digit = 0; digit < last; ++digit) extract_bits(row(digit), values, digit, 1);
  return digits;
}

Masked read_masked(const Field& field, const MaskedInput& input, std::size_t first, std::size_t count) {
  Masked out{Vector(field, count), {Vector(field, count), Vector(field, count)}};
  input.opened.read(first, out.opened);
  input.mask->read_shares(first, count, out.mask, 0);
  return out;
}

/// For each value, x - low less its digits' weighted sum; and then each one-hot row's sum less 1.
Shared sums_due_to_be_zero(const Party& party, const RangeClaim& claim, const Shared& x,
                           const Shared& digits) {
  const Field& field = party.field();
  const std::size_t count = x.size();
  Shared sums = zeros_like(x, claim.sums(count));
  Shared rest = copy_of(x);
  for (int digit = 0; digit < claim.digits(field); ++digit) {
    Shared term = copy_of(digits, digit * count, count);
    rest -= term *= digit_weight(field, claim, digit);
  }
  paste(sums, 0, rest);
  for (std::size_t row = 0; count + row < sums.size(); ++row)
    for (const auto part : share_parts)
      (sums.*part).set(count + row, sum((x.*part).slice(row * claim.one_hot, claim.one_hot)));

  Vector constants(field, sums.size());
  fill(constants, field.from_integer(-1));
  fill(constants.slice(0, count), field.subtract({}, claim.low));
  party.key().add_public(sums, constants);
  return sums;
}

bool all_zero(ConstSpan values) {
  for (std::size_t i = 0; i < values.size; ++i)
    if (values.get(i) != Element{}) return false;
  return true;
}

}  // namespace

int RangeClaim::digits(const Field& field) const {
  const Element span = field.subtract(high, low);
  int count = 1;
  for (int l = 0; l < field.limbs(); ++l)
    if (span.limbs[l] != 0) count = l * limb_bits + static_cast<int>(std::bit_width(span.limbs[l]));
  return count;
}

std::size_t RangeClaim::values_at_once(const Field& field) const {
  const std::size_t row = std::max<std::size_t>(1, one_hot);
  return row * std::max<std::size_t>(1, (std::size_t{1} << 18) / digits(field) / row);
}

void enforce_range(Party& party, Supply& supply, const Contribution& contribution, const MaskedInput& masked,
                   const RangeClaim& claim, const std::string& name) {
  const Field& field = party.field();
  for (std::size_t first = 0; first < contribution.size; first += claim.values_at_once(field)) {
    const std::size_t count = std::min(claim.values_at_once(field), contribution.size - first);
    const std::size_t size = count * claim.digits(field);
    Vector plain;
    if (contribution.owner == party.self()) {
      Vector values(field, count);
      contribution.read(first, values);
      plain = digits_of(std::move(values), claim);
    }
    const auto read = [&](std::size_t at, Span out) { copy(out, plain.slice(at, out.size)); };
    const Masked digits =
        read_masked(field, input(party, supply, {{contribution.owner, size, read}})[0], 0, size);

    const Shared shares = share(party.key(), digits);
    Shared squares = multiply(party.key(), digits, digits,
                              Bilinear::elementwise(static_cast<std::int64_t>(size)), supply.next(size));
    squares -= shares;
    // A fresh sharing of 0 hides the shares, as the triple does above.
    Shared sums = supply.next(claim.sums(count)).expand();
    sums += sums_due_to_be_zero(party, claim, share(party.key(), read_masked(field, masked, first, count)),
                                shares);
    const Opened not_bits = party.open(std::move(squares)), gaps = party.open(std::move(sums));
    party.exchange();
    if (!all_zero(*not_bits) || !all_zero(*gaps))
      fail(Failure::cheating,
           "{} brought a value of '{}' outside its range, or someone tampered with the check of that",
           party.name(contribution.owner), name);
  }
}

}  // namespace mpcnn
