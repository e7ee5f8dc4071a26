#pragma once

#include "runtime/field/kernels/block.hpp"

/// The loops that treat each element alone, and the sums. Each loads a whole block before it stores one, so
/// `out` may be an operand.
namespace mpcnn::kernels {

/// out = operation(operands...), block by block.
template <typename B, typename Operation, typename... Spans>
void transform(Span out, Operation operation, Spans... operands) {
  for_each_block<B>(out.size, [&](std::size_t index, std::size_t count) {
    operation(B::load(operands, index, count)...).store(out, index, count);
  });
}

template <typename B>
[[gnu::flatten]] void add(Span out, ConstSpan a, ConstSpan b) {
  const auto operation = [](const B& x, const B& y) { return reduce_once(x + y); };
  transform<B>(out, operation, a, b);
}

template <typename B>
[[gnu::flatten]] void subtract(Span out, ConstSpan a, ConstSpan b) {
  const auto operation = [](const B& x, const B& y) { return difference(x, y); };
  transform<B>(out, operation, a, b);
}

template <typename B>
[[gnu::flatten]] void negate(Span out, ConstSpan a) {
  const auto operation = [](const B& x) { return difference(B{}, x); };
  transform<B>(out, operation, a);
}

template <typename B>
[[gnu::flatten]] void multiply(Span out, ConstSpan a, ConstSpan b) {
  const auto operation = [](const B& x, const B& y) { return product(x, y); };
  transform<B>(out, operation, a, b);
}

template <typename B>
[[gnu::flatten]] void fill(Span out, const std::uint64_t* value) {
  transform<B>(out, [x = B::splat(value)] { return x; });
}

template <typename B>
[[gnu::flatten]] void add_element(Span out, ConstSpan a, const std::uint64_t* b) {
  const auto operation = [y = B::splat(b)](const B& x) { return reduce_once(x + y); };
  transform<B>(out, operation, a);
}

template <typename B>
[[gnu::flatten]] void multiply_element(Span out, ConstSpan a, const std::uint64_t* b) {
  const auto operation = [y = B::splat(b)](const B& x) { return product(x, y); };
  transform<B>(out, operation, a);
}

template <typename B>
[[gnu::flatten]] void multiply_add(Span out, ConstSpan a, ConstSpan b, ConstSpan c) {
  const auto operation = [](const B& x, const B& y, const B& z) { return product(x, y, z); };
  transform<B>(out, operation, a, b, c);
}

template <typename B>
[[gnu::flatten]] void multiply_subtract(Span out, ConstSpan a, const std::uint64_t* b, ConstSpan c) {
  const auto operation = [y = B::splat(b)](const B& x, B z) {
    // No limb of 2p - z is negative.
    for (int l = 0; l < B::limbs; ++l) z.limb[l] = 2 * B::prime_limb(l) - z.limb[l];
    return product(x, y, z);
  };
  transform<B>(out, operation, a, c);
}

template <typename B>
[[gnu::flatten]] void select(Span out, ConstSpan condition, ConstSpan if_one, ConstSpan if_zero) {
  const auto operation = [](const B& bit, const B& one, B result) {
    const auto chosen = 0 - (bit.limb[0] & 1);
    for (int l = 0; l < B::limbs; ++l) result.limb[l] ^= (result.limb[l] ^ one.limb[l]) & chosen;
    return result;
  };
  transform<B>(out, operation, condition, if_one, if_zero);
}

template <typename B>
[[gnu::flatten]] void extract_bits(Span out, ConstSpan a, int first, int count) {
  using Lanes = typename B::Lanes;
  const int skipped = first / limb_bits;
  const auto down = Lanes::splat(first % limb_bits);
  const auto up = limb_bits - down;
  const int available = B::limbs * limb_bits - first;

  // A limb past the top is read from limb 0 instead, and the masks clear all that it contributes.
  const std::uint64_t* sources[B::limbs];
  B kept;
  for (int l = 0; l < B::limbs; ++l) {
    sources[l] = a.data + (skipped + l < B::limbs ? skipped + l : 0) * a.stride;
    const int bits = (count < available ? count : available) - l * limb_bits;
    kept.limb[l] = Lanes::splat(bits <= 0 ? 0 : limb_mask >> (bits < limb_bits ? limb_bits - bits : 0));
  }
  for_each_block<B>(out.size, [&](std::size_t index, std::size_t lanes) {
    B x;
    for (int l = 0; l < B::limbs; ++l) x.limb[l] = Lanes::load(sources[l] + index, lanes);
    for (int l = 0; l < B::limbs; ++l) {
      x.limb[l] >>= down;
      if (l + 1 < B::limbs) x.limb[l] |= x.limb[l + 1] << up;
      x.limb[l] &= kept.limb[l];
    }
    x.store(out, index, lanes);
  });
}

/// Writes the sum of the reduced elements in the lanes of x.
template <typename B>
void store_total(std::uint64_t* out, B x) {
  std::uint64_t total[B::limbs] = {};
  for (int l = 0; l < B::limbs; ++l) {
    std::uint64_t lanes[B::width];
    B::Lanes::store(lanes, x.limb[l], B::width);
    for (const std::uint64_t lane : lanes) total[l] += lane;
  }
  x = reduce(B::splat(total));
  for (int l = 0; l < B::limbs; ++l) B::Lanes::store(out + l, x.limb[l], 1);
}

template <typename B>
[[gnu::flatten]] void sum(std::uint64_t* out, ConstSpan a) {
  constexpr std::size_t run = 2048 * B::width;  // As many as the spare bits of a limb safely hold.
  B total{};
  for (std::size_t start = 0; start < a.size; start += run) {
    for_each_block<B>(B::at_most(run, a.size - start), [&](std::size_t index, std::size_t count) {
      total = total + B::load(a, start + index, count);
    });
    total = reduce(total);
  }
  store_total(out, total);
}

template <typename B>
[[gnu::flatten]] void dot(std::uint64_t* out, ConstSpan a, ConstSpan b) {
  constexpr std::size_t run = max_products * B::width;
  constexpr int tile = B::Products::tile;
  B total{};
  for (std::size_t index = 0; index < a.size;) {
    const std::size_t end = B::at_most(index + run, a.size);
    // Several sums take turns, so that none waits for its last multiplication.
    typename B::Products sums[tile] = {};
    while (index + tile * B::width <= end) {
      for (auto& products : sums) {
        products.add(B::load(a, index, B::width).limb, B::load(b, index, B::width).limb);
        index += B::width;
      }
    }
    while (index < end) {
      const std::size_t count = B::at_most(B::width, end - index);
      sums[0].add(B::load(a, index, count).limb, B::load(b, index, count).limb);
      index += count;
    }
    Columns<B> all{};
    for (const auto& products : sums) {
      const Columns<B> part = columns_of<B>(products);
      for (int k = 0; k < 2 * B::limbs; ++k) all.column[k] += part.column[k];
    }
    total = reduce(all, total);
  }
  store_total(out, total);
}

}  // namespace mpcnn::kernels
