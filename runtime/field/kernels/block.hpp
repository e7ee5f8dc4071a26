#pragma once

#include "runtime/field/kernels/table.hpp"

/// The arithmetic is written once, over a class `Lanes` that each kernel's source file defines:
///
///   width                        how many elements it handles at once
///   Word, Real                   that many 64-bit integers or doubles, with the usual operators
///   splat(x)                     x in every lane
///   load(from, count), store     the first `count` lanes; a load clears the others
///   transpose(words)             turns `width` words into the words of their first lanes, second lanes, ...
///   multiply_small(a, b)         a * b, for a and b below 2^26
///   add_multiple(lo, hi, a, b)   lo + hi * 2^52 += a * b, for a below 2^52 and b below 2^26
///   Products<Limbs>              a sum of unreduced products, of which `tile` fit in the registers
///   read, write                  between limbs and packed bytes
///
/// Those files are compiled for instructions that the processor may lack, so the linker must never find in
/// them a copy of a function that others use too. Hence `Lanes` lives in an anonymous namespace, every
/// function here is a template over it, and none calls the standard library or a member of a span.
namespace mpcnn::kernels {

constexpr std::uint64_t limb_mask = (std::uint64_t{1} << limb_bits) - 1;

/// How many products a `Products` can add up. Each adds less than 2^55 to a column, which stays below 2^63.
constexpr std::size_t max_products = 256;

/// One element in each lane. Between reductions a limb may use its 12 spare bits.
template <typename LaneSet, int Limbs>
struct Block {
  using Lanes = LaneSet;
  using Word = typename Lanes::Word;
  using Products = typename Lanes::template Products<Limbs>;
  static constexpr int limbs = Limbs;
  static constexpr std::size_t width = Lanes::width;
  static constexpr std::uint64_t gap = prime_gap<Limbs>;

  Word limb[Limbs];

  static constexpr std::uint64_t prime_limb(int l) { return l == 0 ? limb_mask + 1 - gap : limb_mask; }
  static constexpr std::size_t at_most(std::size_t limit, std::size_t size) {
    return size < limit ? size : limit;
  }

  template <typename AnySpan>
  static Block load(const AnySpan& span, std::size_t index, std::size_t count) {
    Block block;
    for (int l = 0; l < Limbs; ++l) block.limb[l] = Lanes::load(span.data + l * span.stride + index, count);
    return block;
  }

  void store(const Span& span, std::size_t index, std::size_t count) const {
    for (int l = 0; l < Limbs; ++l) Lanes::store(span.data + l * span.stride + index, limb[l], count);
  }

  /// One element, whose limbs lie `stride` apart, in every lane.
  static Block splat(const std::uint64_t* element, std::size_t stride = 1) {
    Block block;
    for (int l = 0; l < Limbs; ++l) block.limb[l] = Lanes::splat(element[l * stride]);
    return block;
  }

  /// Adds limb by limb, with no carry and no reduction.
  Block operator+(const Block& other) const {
    Block block;
    for (int l = 0; l < Limbs; ++l) block.limb[l] = limb[l] + other.limb[l];
    return block;
  }
};

/// Calls body(index, count) for each block of a span. Only the last can have a count below the width.
template <typename B, typename Body>
void for_each_block(std::size_t size, Body body) {
  std::size_t index = 0;
  for (; index + B::width <= size; index += B::width) body(index, B::width);
  if (B::width > 1 && index < size) body(index, size - index);
}

/// Brings each limb down to 52 bits, modulo 2^bits.
template <typename B>
B carry(B x) {
  for (int l = 1; l < B::limbs; ++l) x.limb[l] += x.limb[l - 1] >> limb_bits;
  for (auto& limb : x.limb) limb &= limb_mask;
  return x;
}

/// 1 where x >= p and 0 elsewhere, for x below 2p: whether x + gap overflows the top limb.
template <typename B>
typename B::Word reaches_prime(const B& x) {
  typename B::Word overflow = B::Lanes::splat(B::gap);
  for (const auto& limb : x.limb) overflow = (limb + overflow) >> limb_bits;
  return overflow;
}

/// Reduces a number below 2p. Modulo 2^bits, to subtract p is to add the gap.
template <typename B>
B reduce_once(B x) {
  x.limb[0] += (0 - reaches_prime(x)) & B::gap;
  return carry(x);
}

/// Reduces a number whose limbs are below 2^64 - 2^54.
template <typename B>
B reduce(B x) {
  auto& top = x.limb[B::limbs - 1];
  x.limb[0] += B::Lanes::multiply_small(top >> limb_bits, B::Lanes::splat(B::gap));
  top &= limb_mask;
  return reduce_once(x);
}

/// a - b, reduced.
template <typename B>
B difference(B a, const B& b) {
  // Computes a + p - b. Each limb of p borrows 1 from the next, so that only the top one can be negative,
  // and only until the carry reaches it.
  for (int l = 0; l < B::limbs; ++l) {
    const std::uint64_t borrowed = l + 1 < B::limbs ? limb_mask + 1 : 0;
    a.limb[l] += B::prime_limb(l) + borrowed - (l > 0 ? 1 : 0) - b.limb[l];
  }
  return reduce_once(a);
}

/// A double-length number: column k has the weight 2^(52 k), and is not much above 2^63.
template <typename B>
struct Columns {
  typename B::Word column[2 * B::limbs];
};

template <typename B>
Columns<B> columns_of(const typename B::Products& products) {
  Columns<B> columns;
  products.to_columns(columns.column);
  return columns;
}

/// x + addend, reduced. The addend's limbs are below 2^60.
template <typename B>
B reduce(Columns<B> x, const B& addend) {
  using Lanes = typename B::Lanes;
  constexpr int n = B::limbs;
  const auto gap = Lanes::splat(B::gap);
  auto* high = x.column + n;
  for (int l = 1; l < n; ++l) high[l] += high[l - 1] >> limb_bits;

  // The high half times the gap joins the low half, and so in turn does the excess, which is what that
  // product has beyond the top limb.
  B low = addend;
  for (int l = 0; l < n; ++l) low.limb[l] += x.column[l];
  auto excess = Lanes::multiply_small(high[n - 1] >> limb_bits, gap);
  for (int l = 0; l < n; ++l) {
    Lanes::add_multiple(low.limb[l], l + 1 < n ? low.limb[l + 1] : excess, high[l] & limb_mask, gap);
  }
  excess += low.limb[n - 1] >> limb_bits;
  low.limb[n - 1] &= limb_mask;
  Lanes::add_multiple(low.limb[0], low.limb[1], excess, gap);
  return reduce_once(low);
}

/// a * b + addend, reduced. The addend's limbs are below 2^54.
template <typename B>
B product(const B& a, const B& b, B addend = B{}) {
  typename B::Products products{};
  products.add(a.limb, b.limb);
  // A single product leaves room for shortcuts. `fold_into` adds it modulo p, and leaves less than 2p.
  if constexpr (requires { products.fold_into(addend.limb); }) {
    products.fold_into(addend.limb);
    return reduce_once(addend);
  } else {
    return reduce(columns_of<B>(products), addend);
  }
}

}  // namespace mpcnn::kernels
