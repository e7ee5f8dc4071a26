#include "runtime/spdz/rounding.hpp"

#include "runtime/spdz/bit_less_than.hpp"
#include "runtime/spdz/boolean_less_than.hpp"
#include "runtime/spdz/tree_less_than.hpp"

namespace mpcnn {
namespace {

/// The opening c = z + r, and the mask of the truncated value.
struct FirstRound {
  Opened c;
  Shared mask;

  /// (c >> shift) - (r >> shift) is z / 2^shift, rounded up with the odds of its fraction.
  Masked truncated(int shift) {
    Vector high(c->field(), c->size());
    extract_bits(high, *c, shift, c->field().bits() - shift);
    return {std::move(high), std::move(mask)};
  }
};

/// The supply gives -r, and -(r >> shift) unless that is the same.
FirstRound open_masked(Party& party, Shared z, OwedMacs owed, Delivery whole, Supply& supply, int shift) {
  Shared mask = whole.expand();
  z -= mask;
  if (shift > 0) mask = supply.next(z.size()).expand();
  return {party.open(std::move(z), std::move(owed)), std::move(mask)};
}

Protocol truncate(FirstRound first, int shift, Rounded& out) {
  co_await next_round;
  out.truncated = first.truncated(shift);
}

/// With T = c >> shift and R = r >> shift, t is T - R. So bit `width` of t + 2^width, which says that t >= 0,
/// is 1 XOR that bit of T XOR that bit of R XOR the borrow from the bits below. R's bit is in the last mask.
Protocol compare(FirstRound first, std::unique_ptr<LessThan> borrow, Rounding how, Rounded& out) {
  co_await next_round;
  const Field& field = first.c->field();
  Vector c = Vector::copy_of(*first.c);
  if (how.strict) add(c, c, field.encode(-1, how.shift));  // t > 0 means t - 1 >= 0.
  out.truncated = first.truncated(how.dropped_bits());
  while (borrow->advance(c)) co_await next_round;
  out.sign = borrow->result(c);
  extract_bits(c, c, how.shift + how.width, 1);
  add(c, c, field.from_integer(1));
  add(c, c, out.sign.opened);
  extract_bits(out.sign.opened, c, 0, 1);
}

/// Truncation rounds up just if the low bits of c are less than those of r.
Protocol floor(const Party& party, FirstRound first, std::unique_ptr<LessThan> carry, int shift,
               Rounded& out) {
  co_await next_round;
  while (carry->advance(*first.c)) co_await next_round;
  out.floor = share(party.key(), first.truncated(shift));
  out.floor -= share(party.key(), carry->result(*first.c));
}

std::unique_ptr<LessThan> less_than_for(Party& party, Supply& supply, std::size_t size, const Rounding& how) {
  const int lowest = how.lowest_compared_bit(), width = how.compared_bits();
  if (party.tactics().compares_in_bits(static_cast<std::int64_t>(size), width))
    return std::make_unique<BooleanLessThan>(party, supply, size, lowest, width);
  if (party.tactics().field_trees) return std::make_unique<TreeLessThan>(party, supply, size, lowest, width);
  return std::make_unique<BitLessThan>(party, supply, size, lowest, width);
}

}  // namespace

bool draws_whole_mask(std::int64_t size, const Rounding& how, const Tactics& tactics) {
  if (how.compared_bits() > 0) return tactics.compares_in_bits(size, how.compared_bits());
  return how.shift == 0 || tactics.boolean_from != Tactics::never;
}

std::vector<Load> rounding_loads(std::int64_t size, const Rounding& how, const Tactics& tactics) {
  const int width = how.compared_bits();
  if (width == 0) return {{size}};
  std::vector<Load> loads{{size}};
  if (!tactics.compares_in_bits(size, width)) {
    if (!tactics.field_trees) return {{size}, {size * width}, {size}};
    for (const ComparisonTree::Level& level : TreeLessThan::tree(width).levels)
      loads.push_back({size * level.openings()});
    loads.push_back({.elements = size, .after_check = true});
    return loads;
  }
  const auto words = static_cast<std::int64_t>(plane_words(static_cast<std::size_t>(size)));
  for (const ComparisonTree::Level& level : BooleanLessThan::tree(width).levels)
    loads.push_back({0, words * level.openings()});
  loads.push_back({0, words});
  return loads;
}

Protocol round_shares(Party& party, Supply& supply, Shared z, Rounding how, Rounded& out, OwedMacs owed) {
  const std::size_t size = z.size();
  const bool truncates = how.kind == Rounding::Kind::truncate;
  const bool drawn = draws_whole_mask(static_cast<std::int64_t>(size), how, party.tactics());
  Delivery whole = drawn ? supply.next_random(size) : Delivery();
  std::unique_ptr<LessThan> less = truncates ? nullptr : less_than_for(party, supply, size, how);
  if (!drawn) whole = supply.next(size);
  FirstRound first =
      open_masked(party, std::move(z), std::move(owed), std::move(whole), supply, how.dropped_bits());
  if (truncates) return truncate(std::move(first), how.shift, out);
  if (how.kind == Rounding::Kind::compare) return compare(std::move(first), std::move(less), how, out);
  return floor(party, std::move(first), std::move(less), how.shift, out);
}

}  // namespace mpcnn
