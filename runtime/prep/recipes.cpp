#include "runtime/prep/recipes.hpp"

#include <bit>

namespace mpcnn {
namespace {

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

/// The whole-field mask of BitLessThan's sum, with `flip` added to it. Returns its lowest bit before that.
Shared prepare_sum_mask(Source& source, const Shared& flip) {
  Shared parity = source.integers(flip.size(), 1);
  Shared mask = above(source, source.integers(flip.size(), source.field().bits() - 1), 1, parity);
  mask += flip;
  source.deliver(mask);
  source.deliver(parity);
  return parity;
}

/// Delivers -r and -(r >> shift), given r's parts on either side of the shift, and returns the second.
Shared deliver_opening_masks(Source& source, Shared high, int shift, const Shared& low) {
  high *= source.field().from_integer(-1);
  if (shift > 0) {
    Shared whole = copy_of(high);
    whole *= source.field().encode(1, shift);
    whole -= low;
    source.deliver(whole);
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

Rounded prepare_rounding(Source& source, std::size_t size, const Rounding& how) {
  const int high_bits = source.field().bits() - how.shift;
  Rounded masks;
  if (how.kind == Rounding::Kind::truncate && how.shift == 0) {
    masks.truncated.mask = source.deliver_random(size);
    return masks;
  }

  Shared low, high;
  if (how.kind == Rounding::Kind::floor) {
    low = prepare_blocks(source, size, how.shift);
    prepare_sum_mask(source, source.constant(size, {}));
  } else if (how.shift > 0) {
    low = source.integers(size, how.shift);
  }
  if (how.kind == Rounding::Kind::compare) {
    const Shared compared = prepare_blocks(source, size, how.width);
    const Shared top = source.integers(size, 1);
    masks.sign.mask = prepare_sum_mask(source, top);
    high = above(source, source.integers(size, high_bits - how.width - 1), 1, top);
    high = above(source, std::move(high), how.width, compared);
  } else {
    high = source.integers(size, high_bits);
  }
  Shared mask = deliver_opening_masks(source, std::move(high), how.shift, low);
  if (how.kind != Rounding::Kind::floor) masks.truncated.mask = std::move(mask);
  return masks;
}

Material rounding_material(const Field& field, std::int64_t size, const Rounding& how) {
  const std::int64_t width = how.compared_bits();
  if (width == 0 && how.shift == 0) return {.masks = size, .shares = size};
  Material material{.bits = size * field.bits(), .shares = size * (how.shift > 0 ? 2 : 1)};
  if (width > 0)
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

void prepare_reveal(Source& source, std::size_t size, std::optional<int> recipient) {
  source.deliver(source.constant(size, {}));
  if (recipient) source.deliver_owned_mask(*recipient, size);
}

Material reveal_material(std::int64_t size, std::optional<int> recipient) {
  return {.input_masks = recipient ? size : 0, .shares = recipient ? 2 * size : size};
}

}  // namespace mpcnn
