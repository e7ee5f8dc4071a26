#pragma once

#include "runtime/field/kernels/block.hpp"

/// Elements to and from bytes and doubles.
namespace mpcnn::kernels {

/// Two limbs pack into this many bytes.
constexpr std::size_t pair_bytes = 2 * limb_bits / 8;
template <int Limbs>
constexpr std::size_t element_bytes = pair_bytes* Limbs / 2;

template <typename B>
[[gnu::flatten]] void pack(std::uint8_t* out, ConstSpan a) {
  const ConstSpan source = a;
  for_each_block<B>(source.size, [&](std::size_t index, std::size_t count) {
    B::Lanes::write(out + index * element_bytes<B::limbs>, B::load(source, index, count).limb, count);
  });
}

template <typename B, bool Add>
[[gnu::flatten]] bool unpack(Span out, const std::uint8_t* bytes) {
  const Span target = out;
  typename B::Word unreduced{};
  for_each_block<B>(target.size, [&](std::size_t index, std::size_t count) {
    B x;
    B::Lanes::read(x.limb, bytes + index * element_bytes<B::limbs>, count);
    unreduced |= reaches_prime(x);
    (Add ? reduce(x + B::load(target, index, count)) : reduce_once(x)).store(target, index, count);
  });
  std::uint64_t lanes[B::width];
  B::Lanes::store(lanes, unreduced, B::width);
  std::uint64_t any = 0;
  for (const std::uint64_t lane : lanes) any |= lane;
  return any == 0;
}

/// The weight of each limb.
constexpr double limb_weights[max_limbs] = {1, 0x1p52, 0x1p104, 0x1p156};
/// The bits of the double 2^52. From there to 2^53, a double's bits count the integers.
constexpr std::uint64_t integer_origin = std::uint64_t{1023 + limb_bits} << limb_bits;

template <typename B>
B from_reals(typename B::Lanes::Real rest) {
  using Word = typename B::Word;
  // Adding this rounds a number between -2^51 and 2^51 to an integer, ties to even.
  constexpr double rounder = 0x1.8p52;
  constexpr std::uint64_t half = std::uint64_t{1} << (limb_bits - 1);
  // Splits off signed digits from the top, which is exact, and adds p to make them positive. The mask
  // matters only for a value out of range, which then still gives some reduced element.
  B x;
  for (int l = B::limbs - 1; l >= 0; --l) {
    const auto digit = rest * (1 / limb_weights[l]) + rounder;
    rest -= (digit - rounder) * limb_weights[l];
    const Word raised = (__builtin_bit_cast(Word, digit) - integer_origin) & (2 * limb_mask + 1);
    x.limb[l] = raised + (B::prime_limb(l) - half);
  }
  return reduce(x);
}

/// The signed integers that the elements stand for. Exact if a double holds them, and monotonic.
template <typename B>
typename B::Lanes::Real to_reals(B x) {
  using Real = typename B::Lanes::Real;
  // An element is negative if 2x >= p. Its magnitude p - x is then the complement of x + gap - 1.
  const auto negative = 0 - reaches_prime(x + x);
  x.limb[0] += negative & (B::gap - 1);
  for (int l = 1; l < B::limbs; ++l) x.limb[l] += x.limb[l - 1] >> limb_bits;
  Real magnitude{};
  for (int l = 0; l < B::limbs; ++l) {
    const Real limb =
        __builtin_bit_cast(Real, ((x.limb[l] ^ negative) & limb_mask) | integer_origin) - 0x1p52;
    magnitude = l == 0 ? limb : magnitude + limb * limb_weights[l];
  }
  return __builtin_bit_cast(Real, __builtin_bit_cast(typename B::Word, magnitude) | negative << 63);
}

template <typename B>
[[gnu::flatten]] void encode(Span out, const double* values, Scaling scaling) {
  const Span target = out;
  for_each_block<B>(target.size, [&](std::size_t index, std::size_t count) {
    const auto reals = __builtin_bit_cast(typename B::Lanes::Real, B::Lanes::load(values + index, count));
    from_reals<B>(reals * scaling.first * scaling.second).store(target, index, count);
  });
}

template <typename B>
[[gnu::flatten]] void decode(double* out, ConstSpan a, Scaling scaling) {
  const ConstSpan source = a;
  for_each_block<B>(source.size, [&](std::size_t index, std::size_t count) {
    const auto reals = to_reals(B::load(source, index, count)) * scaling.first * scaling.second;
    B::Lanes::store(out + index, __builtin_bit_cast(typename B::Word, reals), count);
  });
}

template <typename B>
[[gnu::flatten]] Extremes extremes(ConstSpan a, Scaling scaling) {
  using Word = typename B::Word;
  // The first block may be short, and the last overlaps the one before it, so no lane that counts is empty.
  const std::size_t count = B::at_most(B::width, a.size);
  auto low = to_reals(B::load(a, 0, count));
  auto high = low;
  for (std::size_t index = B::width; index < a.size; index += B::width) {
    const auto reals = to_reals(B::load(a, B::at_most(a.size - B::width, index), B::width));
    low = reals < low ? reals : low;
    high = reals > high ? reals : high;
  }
  double lows[B::width];
  double highs[B::width];
  B::Lanes::store(lows, __builtin_bit_cast(Word, low), B::width);
  B::Lanes::store(highs, __builtin_bit_cast(Word, high), B::width);
  double least = lows[0];
  double greatest = highs[0];
  for (std::size_t lane = 1; lane < count; ++lane) {
    least = lows[lane] < least ? lows[lane] : least;
    greatest = highs[lane] > greatest ? highs[lane] : greatest;
  }
  return {least * scaling.first * scaling.second, greatest * scaling.first * scaling.second};
}

}  // namespace mpcnn::kernels
