#include "runtime/prep/recipes.hpp"

#include <bit>

#include "runtime/prep/boolean_recipes.hpp"
#include "runtime/spdz/tree_less_than.hpp"

namespace mpcnn {
namespace {

/// What a LessThan's material is made of.
struct Compared {
  /// The bits that it compares, and above them the bit that was added to its last mask, if one was asked for.
  Shared number;
  Shared result_mask;
};

Shared times(Source& source, const Shared& a, const Shared& b) {
  return source.multiply(a, b, Bilinear::elementwise(static_cast<std::int64_t>(a.size())));
}

/// high * 2^bits + low.
Shared above(const Source& source, Shared high, int bits, const Shared& low) {
  high *= source.field().encode(1, bits);
  high += low;
  return high;
}

/// One block of BitLessThan. Returns the numbers that its random bits spell.
Shared prepare_block(Source& source, std::size_t size, int width) {
  const std::size_t total = size * width;
  const Shared unmask = source.deliver_random(total);

  // w_j = unmask_(j-1) / unmask_j, so that w_1 ... w_j = 1 / unmask_j.
  Shared w = source.invert(unmask);
  if (width > 1)
    paste(w, size, times(source, copy_of(unmask, 0, total - size), copy_of(w, size, total - size)));
  const Shared bits = source.integers(total, 1);
  Shared factors = times(source, w, bits);
  factors += w;
  source.deliver(factors);  // (1 + r) w
  w *= source.field().from_integer(3);
  w -= factors;
  source.deliver(w);  // (2 - r) w

  Shared numbers = copy_of(bits, 0, size);
  for (int j = 1; j < width; ++j) {
    numbers += numbers;
    numbers += copy_of(bits, j * size, size);
  }
  return numbers;
}

Shared prepare_blocks(Source& source, std::size_t size, int width) {
  Shared numbers = source.constant(size, {});
  for (std::size_t first = 0; first < size; first += comparison_block)
    paste(numbers, first, prepare_block(source, std::min(comparison_block, size - first), width));
  return numbers;
}

Compared prepare_bit_less_than(Source& source, std::size_t size, int width, bool with_top) {
  Shared number = prepare_blocks(source, size, width);
  Shared parity = source.integers(size, 1);
  Shared sum_mask = above(source, source.integers(size, source.field().bits() - 1), 1, parity);
  if (with_top) {
    Shared top = source.integers(size, 1);
    sum_mask += top;
    number = above(source, std::move(top), width, number);
  }
  source.deliver(sum_mask);
  source.deliver(parity);
  return {std::move(number), std::move(parity)};
}

Compared prepare_tree_less_than(Source& source, std::size_t size, int width, bool with_top) {
  // The bit that hides the result stands above those that are compared.
  Compared out{source.constant(size, {}), source.integers(size, 1)};
  Shared last = copy_of(out.result_mask);
  source.deliver(last);
  for (int position = 1; position <= width; ++position) {
    Shared bit = source.integers(size, 1);
    source.deliver(bit);
    if (position % 2 == 1) source.deliver(times(source, last, bit));
    out.number += out.number;
    out.number += bit;
    last = std::move(bit);
  }
  for (const ComparisonTree::Level& level : TreeLessThan::tree(width).levels) {
    const Shared high_equal = source.deliver_random(size * level.merges);
    for (const std::size_t count : {size * level.merges, size * (level.products() - level.merges)})
      if (count > 0)
        source.deliver(times(source, copy_of(high_equal, 0, count), source.deliver_random(count)));
  }
  if (with_top) {
    Shared top = source.integers(size, 1), twice_both = times(source, top, out.result_mask);
    twice_both += twice_both;
    out.result_mask += top;
    out.result_mask -= twice_both;
    out.number = above(source, std::move(top), width, out.number);
  }
  source.deliver(out.result_mask);
  return out;
}

Material tree_less_than_material(int width, bool with_top) {
  const int digits = (width + 1) / 2;
  Material material{.triples = digits + (with_top ? 1 : 0), .bits = 1, .shares = width + digits + 2};
  for (const ComparisonTree::Level& level : TreeLessThan::tree(width).levels)
    material.add({.triples = level.products(),
                  .masks = level.openings(),
                  .shares = level.openings() + level.products()});
  return material;
}

/// Delivers -r and the result's mask, given r's parts on either side of the shift, and returns the second.
Shared deliver_opening_masks(Source& source, Shared high, const Rounding& how, const Shared& low) {
  high *= source.field().from_integer(-1);
  if (how.shift > 0) {
    Shared whole = copy_of(high);
    whole *= source.field().encode(1, how.shift);
    whole -= low;
    source.deliver(whole);
    if (how.keeps_whole) return whole;
  }
  source.deliver(high);
  return high;
}

int chain_length(std::int64_t threshold) {
  return odds_bits - std::countr_zero(static_cast<std::uint64_t>(threshold));
}

}  // namespace

void prepare_product(Source& source, const Shared& left_mask, const Shared& right_mask, const Bilinear& map) {
  source.deliver(source.multiply(left_mask, right_mask, map));
}

Material product_material(const Bilinear& map) {
  Material material{.shares = map.sizes()[2]};
  material.add_product(map);
  return material;
}

Rounded prepare_rounding(Source& source, std::size_t size, const Rounding& how, const Tactics& tactics) {
  if (draws_whole_mask(static_cast<std::int64_t>(size), how, tactics))
    return prepare_drawn_rounding(source, size, how);
  const int high_bits = source.field().bits() - how.shift, width = how.compared_bits();
  Rounded masks;
  const auto prepare_less_than = tactics.field_trees ? prepare_tree_less_than : prepare_bit_less_than;
  Shared low, high;
  if (how.kind == Rounding::Kind::floor)
    low = prepare_less_than(source, size, width, false).number;
  else if (how.shift > 0)
    low = source.integers(size, how.shift);
  if (how.kind == Rounding::Kind::compare) {
    Compared compared = prepare_less_than(source, size, width, true);
    masks.sign.mask = std::move(compared.result_mask);
    high = above(source, source.integers(size, high_bits - width - 1), width + 1, compared.number);
  } else {
    high = source.integers(size, high_bits);
  }
  Shared mask = deliver_opening_masks(source, std::move(high), how, low);
  if (how.kind != Rounding::Kind::floor) masks.truncated.mask = std::move(mask);
  return masks;
}

Material rounding_material(const Field& field, std::int64_t size, const Rounding& how,
                           const Tactics& tactics) {
  if (draws_whole_mask(size, how, tactics)) return drawn_rounding_material(size, how);
  const std::int64_t width = how.compared_bits();
  Material material{.bits = size * field.bits(), .shares = size * (how.dropped_bits() > 0 ? 2 : 1)};
  if (width > 0 && tactics.field_trees)
    material.add(tree_less_than_material(how.compared_bits(), how.kind == Rounding::Kind::compare), size);
  else if (width > 0)
    material.add({.triples = 2 * width - 1,
                  .bits = field.bits(),
                  .masks = width,
                  .inverses = width,
                  .shares = 3 * width + 2},
                 size);
  return material;
}

Shared prepare_biased_bits(Source& source, std::size_t size, std::int64_t threshold) {
  // From the threshold's lowest 1 upwards: OR with a fresh bit takes odds q to (1 + q) / 2, and AND to q / 2.
  Shared result = source.integers(size, 1);
  for (int j = odds_bits - chain_length(threshold) + 1; j < odds_bits; ++j) {
    const Shared fresh = source.integers(size, 1);
    Shared both = times(source, result, fresh);
    if ((threshold >> j & 1) != 0) {
      result += fresh;
      result -= both;
    } else {
      result = std::move(both);
    }
  }
  source.deliver(result);
  return result;
}

Material biased_bits_material(std::int64_t size, std::int64_t threshold) {
  return {.triples = size * (chain_length(threshold) - 1),
          .bits = size * chain_length(threshold),
          .shares = size};
}

void prepare_range_check(Source& source, int owner, std::size_t size, const RangeClaim& claim) {
  for (std::size_t first = 0; first < size; first += claim.values_at_once(source.field())) {
    const std::size_t count = std::min(claim.values_at_once(source.field()), size - first);
    Shared mask = source.constant(count * claim.digits(source.field()), {});
    source.deliver_owned_mask(owner, mask.size())->read_shares(0, mask.size(), mask, 0);
    source.deliver(times(source, mask, mask));
    source.deliver(source.constant(claim.sums(count), {}));
  }
}

Material range_check_material(const Field& field, std::int64_t size, const RangeClaim& claim) {
  const std::int64_t digits = size * claim.digits(field);
  return {.triples = digits,
          .input_masks = digits,
          .shares = 2 * digits + static_cast<std::int64_t>(claim.sums(static_cast<std::size_t>(size)))};
}

void prepare_reveal(Source& source, std::size_t size, std::optional<int> recipient) {
  source.deliver(source.constant(size, {}));
  if (recipient) source.deliver_owned_mask(*recipient, size);
}

Material reveal_material(std::int64_t size, std::optional<int> recipient) {
  return {.input_masks = recipient ? size : 0, .shares = recipient ? 2 * size : size};
}

}  // namespace mpcnn
