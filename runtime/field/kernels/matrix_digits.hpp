#pragma once

#include "runtime/field/kernels/matrix_panels.hpp"

/// The matrix product for lanes that multiply only 32 bits, and so split an element into four or eight
/// digits. Toom's method needs 7 digit products in place of 16, and with one step of Karatsuba's 21 in place
/// of 64. Their additions would cancel the gain on one element, but here they are made once for each operand
/// and each result. What remains is one plain integer matrix product for each term, modulo 2^64.
namespace mpcnn::kernels {

constexpr int digit_bits = limb_bits / 2;
constexpr std::uint64_t digit_mask = (std::uint64_t{1} << digit_bits) - 1;

/// Such lanes keep a `Products` as columns of digits, and can see a word as signed `Halves`. Their
/// `multiply_signed` takes the low half of each lane, and `splat_half(word, i)` fills every half with half
/// number i of a word.
template <typename Lanes>
concept MultipliesDigits = requires(typename Lanes::Word word) {
  Lanes::splat_half(word, 0);
};

constexpr int toom_terms = 7;
/// Toom's interpolation divides by 8, so of the terms' 64 bits so many stay right. A column needs no more.
constexpr int column_bits = 61;

/// Four digits as a polynomial at 0, infinity, 1, -1, 2, -2 and, times 8, at 1/2. The terms lie `step` apart.
template <typename B>
void evaluate_digits(typename B::Word* terms, std::size_t step, const typename B::Word* digits) {
  using Halves = typename B::Lanes::Halves;
  const auto d = [&](int i) { return reinterpret_cast<Halves>(digits[i]); };
  const Halves even = d(0) + d(2), odd = d(1) + d(3);
  const Halves even_at_2 = d(0) + (d(2) << 2), odd_at_2 = (d(1) << 1) + (d(3) << 3);
  const Halves values[toom_terms] = {d(0),
                                     d(3),
                                     even + odd,
                                     even - odd,
                                     even_at_2 + odd_at_2,
                                     even_at_2 - odd_at_2,
                                     (d(0) << 3) + (d(1) << 2) + (d(2) << 1) + d(3)};
  for (int i = 0; i < toom_terms; ++i) terms[i * step] = reinterpret_cast<typename B::Word>(values[i]);
}

/// The seven coefficients c of a product, modulo 2^column_bits, from its values w at those points.
template <typename B>
void interpolate(typename B::Word* c, const typename B::Word* w) {
  // The inverses modulo 2^64, which divide exactly.
  constexpr std::uint64_t third = 0xaaaaaaaaaaaaaaab, ninth = third * third, fifteenth = 0xeeeeeeeeeeeeeeef;
  c[0] = w[0];
  c[6] = w[1];
  const auto even = ((w[2] + w[3]) >> 1) - c[0] - c[6];                     // c2 + c4
  const auto even_at_2 = (((w[4] + w[5]) >> 1) - c[0] - (c[6] << 6)) >> 2;  // c2 + 4 c4
  c[4] = (even_at_2 - even) * third;
  c[2] = even - c[4];
  const auto odd = (w[2] - w[3]) >> 1;                                                    // c1 + c3 + c5
  const auto rise = ((w[4] - w[5]) >> 2) - odd;                                           // 3 c3 + 15 c5
  const auto odd_at_half = (w[6] - (c[0] << 6) - (c[2] << 4) - (c[4] << 2) - c[6]) >> 1;  // 16 c1 + 4 c3 + c5
  c[3] = ((odd << 4) - odd_at_half - rise) * ninth;
  c[5] = (rise - c[3] - (c[3] << 1)) * fifteenth;
  c[1] = odd - c[3] - c[5];
}

/// For eight digits: the terms of the low four, of the high four, and of the sums of the two.
template <typename B, int Digits>
void split_terms(typename B::Word* terms, std::size_t step, const typename B::Word* digits) {
  evaluate_digits<B>(terms, step, digits);
  if constexpr (Digits == 8) {
    typename B::Word sums[4];
    for (int i = 0; i < 4; ++i) sums[i] = digits[i] + digits[4 + i];
    evaluate_digits<B>(terms + toom_terms * step, step, digits + 4);
    evaluate_digits<B>(terms + step * 2 * toom_terms, step, sums);
  }
}

/// The 2 * Digits - 1 columns of a product, from the products of its terms. Those may have wrapped, since
/// the columns themselves fit.
template <typename B, int Digits>
void join_terms(typename B::Word* columns, const typename B::Word* terms) {
  interpolate<B>(columns, terms);
  if constexpr (Digits == 8) {
    typename B::Word middle[toom_terms];
    interpolate<B>(columns + 8, terms + toom_terms);
    interpolate<B>(middle, terms + 2 * toom_terms);
    columns[7] = typename B::Word{};
    for (int i = 0; i < toom_terms; ++i) middle[i] -= columns[i] + columns[8 + i];
    for (int i = 0; i < toom_terms; ++i) columns[4 + i] += middle[i];
  }
  for (int i = 0; i < 2 * Digits - 1; ++i) columns[i] &= (std::uint64_t{1} << column_bits) - 1;
}

/// The terms of two panels, one in the low halves of the lanes and one in the high. It takes 28 or 43 KiB.
template <typename B>
struct Strip {
  static constexpr int digits = 2 * B::limbs;
  static constexpr int terms = digits == 4 ? toom_terms : 3 * toom_terms;
  static constexpr std::size_t width = 2 * B::width;
  static constexpr std::size_t max_depth = max_products / B::limbs;
  static_assert(digits * max_depth <= std::size_t{1} << (column_bits - 2 * digit_bits));
  /// One line more than needed, so that the terms of one element fall in different sets of the cache.
  static constexpr std::size_t step = max_depth + 2;

  typename B::Word words[terms * step];
};

/// Loads `count` columns of at most a strip's depth. Term t of row k goes to `words[t * step + k * pitch]`.
template <typename B>
void load_terms(typename B::Word* words, std::size_t step, std::size_t pitch, const Matrix<B>& source,
                std::size_t depth, std::size_t count) {
  B low[Strip<B>::max_depth];
  B second[Strip<B>::max_depth];
  load_panel(low, source, depth, B::at_most(B::width, count));
  if (count > B::width) load_panel(second, source.from(0, B::width), depth, count - B::width);
  const B* high = count > B::width ? second : low;
  constexpr std::uint64_t low_digit = digit_mask;
  constexpr std::uint64_t high_digit = digit_mask << 32;
  for (std::size_t k = 0; k < depth; ++k) {
    typename B::Word digits[Strip<B>::digits];
    for (int l = 0; l < B::limbs; ++l) {
      digits[2 * l] = (low[k].limb[l] & low_digit) | (high[k].limb[l] << 32 & high_digit);
      digits[2 * l + 1] = low[k].limb[l] >> digit_bits | (high[k].limb[l] << (32 - digit_bits) & high_digit);
    }
    split_terms<B, Strip<B>::digits>(words + k * pitch, step, digits);
  }
}

template <typename B>
[[gnu::flatten, gnu::noinline]] void load_strip(Strip<B>& strip, const Matrix<B>& source, std::size_t depth,
                                                std::size_t count) {
  load_terms(strip.words, Strip<B>::step, 1, source, depth, count);
}

/// Adds to `part.out` the product of one half of some left words with `Halves` halves of some right ones.
/// left(term, k) and right(term, k) find them, for each k below `part.inner`.
template <typename B, std::size_t Halves, typename Left, typename Right>
void multiply_terms(const MatrixProduct<B>& part, const Left& left, std::size_t left_half,
                    const Right& right) {
  using Lanes = typename B::Lanes;
  using Word = typename B::Word;
  Word products[B::width][Halves][Strip<B>::terms];
#pragma GCC unroll 1
  for (int term = 0; term < Strip<B>::terms; ++term) {
    Word sums[B::width][Halves] = {};
#pragma GCC unroll 2
    for (std::size_t k = 0; k < part.inner; ++k) {
      for (std::size_t r = 0; r < B::width; ++r) {
        const Word factor = Lanes::splat_half(*left(term, k), 2 * r + left_half);
        for (std::size_t h = 0; h < Halves; ++h)
          sums[r][h] += Lanes::multiply_signed(factor, *right(term, k) >> 32 * h);
      }
    }
    for (std::size_t r = 0; r < B::width; ++r) {
      for (std::size_t h = 0; h < Halves; ++h) products[r][h][term] = sums[r][h];
    }
  }
#pragma GCC unroll 1
  for (std::size_t i = 0; i < part.rows * Halves; ++i) {
    const std::size_t column = i % Halves * B::width;
    typename B::Products sum;
    join_terms<B, Strip<B>::digits>(sum.sums, products[i / Halves][i % Halves]);
    add_to_row(part.out.from(i / Halves, column), columns_of<B>(sum),
               B::at_most(B::width, part.columns - column));
  }
}

template <typename B, std::size_t Halves>
[[gnu::flatten, gnu::noinline]] void multiply_strips(const MatrixProduct<B>& part, const Strip<B>& left,
                                                     std::size_t left_half, const Strip<B>& right) {
  for (std::size_t r = 0; r < part.rows; ++r) {
    for (int l = 0; l < B::limbs; ++l) __builtin_prefetch(part.out.from(r, 0).data + l * part.out.stride);
  }
  const auto words_of = [](const Strip<B>& strip) {
    return [&strip](int term, std::size_t k) { return strip.words + term * Strip<B>::step + k; };
  };
  multiply_terms<B, Halves>(part, words_of(left), left_half, words_of(right));
}

/// How many strips of the left operand meet each strip of the right one. They all live on the stack.
constexpr std::size_t band_strips = 4;

/// For a product no larger than one band of strips, but with any number of columns.
template <typename B>
void multiply_band(const MatrixProduct<B>& band) {
  constexpr std::size_t width = Strip<B>::width;
  Strip<B> lefts[band_strips];
  Strip<B> right;
  for (std::size_t row = 0; row < band.rows; row += width) {
    load_strip(lefts[row / width], band.left.from(row, 0).transposed(), band.inner,
               B::at_most(width, band.rows - row));
  }
  MatrixProduct<B> part = band;
  for (std::size_t column = 0; column < band.columns; column += width) {
    part.columns = B::at_most(width, band.columns - column);
    load_strip(right, band.right.from(0, column), band.inner, part.columns);
    const auto multiply = part.columns > B::width ? multiply_strips<B, 2> : multiply_strips<B, 1>;
    for (std::size_t row = 0; row < band.rows; row += B::width) {
      part.out = band.out.from(row, column);
      part.rows = B::at_most(B::width, band.rows - row);
      multiply(part, lefts[row / width], row / B::width % 2, right);
    }
  }
}

template <typename B>
void multiply_by_digits(const MatrixProduct<B>& all) {
  constexpr std::size_t rows = band_strips * Strip<B>::width;
  constexpr std::size_t depth = Strip<B>::max_depth;
  for (std::size_t row = 0; row < all.rows; row += rows) {
    for (std::size_t k = 0; k < all.inner; k += depth) {
      multiply_band<B>({all.out.from(row, 0), all.left.from(row, k), all.right.from(k, 0),
                        B::at_most(rows, all.rows - row), B::at_most(depth, all.inner - k), all.columns});
    }
  }
}

/// In the units of `cost_by_panels`.
template <typename B>
std::size_t cost_by_digits(const MatrixProduct<B>& all) {
  const std::size_t across = (all.columns + B::width - 1) / B::width;
  const std::size_t down = (all.rows + B::width - 1) / B::width;
  const std::size_t bands = (down + 2 * band_strips - 1) / (2 * band_strips);
  const std::size_t reductions = (all.inner + Strip<B>::max_depth - 1) / Strip<B>::max_depth;
  const std::size_t loading = (down + across * bands) * all.inner * 2 / 3;
  const std::size_t multiplying = down * B::width * across * all.inner / 3;
  return loading + multiplying + all.rows * across * reductions * (all.out.column_step == 1 ? 5 : 17);
}

}  // namespace mpcnn::kernels
