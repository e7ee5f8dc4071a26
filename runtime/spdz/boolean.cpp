#include "runtime/spdz/boolean.hpp"

#include <algorithm>
#include <cstring>
#include <stdexcept>

#ifdef __x86_64__
#include <immintrin.h>
#endif

namespace mpcnn {
namespace {

/// What x^64 equals.
constexpr std::uint64_t overflow_word = 0x1b;

void require_rows(std::size_t length, ConstWords a, ConstWords b) {
  if (a.size() != b.size() || (length == 0 ? a.size() : a.size() % length) != 0)
    throw std::logic_error("the words do not make rows");
}

#ifdef __x86_64__
using WordPair [[gnu::vector_size(16)]] = std::uint64_t;

[[gnu::target("pclmul")]] WordPair carryless(std::uint64_t a, std::uint64_t b) {
  return reinterpret_cast<WordPair>(_mm_clmulepi64_si128(reinterpret_cast<__m128i>(WordPair{a}),
                                                         reinterpret_cast<__m128i>(WordPair{b}), 0));
}

[[gnu::target("pclmul")]] void pclmul_add_products(std::span<std::uint64_t> out, ConstWords a, ConstWords b,
                                                   std::size_t done) {
  constexpr std::size_t block = 256;
  for (std::size_t first = done; first < out.size(); first += block) {
    const std::size_t count = std::min(block, out.size() - first);
    WordPair sums[block] = {};
    for (std::size_t row = first; row < a.size(); row += out.size())
      for (std::size_t i = 0; i < count; ++i) sums[i] ^= carryless(a[row + i], b[row + i]);
    for (std::size_t i = 0; i < count; ++i) {
      const WordPair folded = carryless(sums[i][1], overflow_word);
      out[first + i] ^= sums[i][0] ^ folded[0] ^ carryless(folded[1], overflow_word)[0];
    }
  }
}

using WordQuad [[gnu::vector_size(32)]] = std::uint64_t;

/// In each half, the product of the low words for 0x00, of the high ones for 0x11, and of a's high word and
/// b's low one for 0x01.
template <int Choice>
[[gnu::target("avx2,vpclmulqdq")]] WordQuad carryless_pairs(WordQuad a, WordQuad b) {
  return reinterpret_cast<WordQuad>(
      _mm256_clmulepi64_epi128(reinterpret_cast<__m256i>(a), reinterpret_cast<__m256i>(b), Choice));
}

/// For the four columns from `first` on, of rows that have this length.
[[gnu::target("avx2,vpclmulqdq")]] void add_four_columns(std::uint64_t* out, ConstWords a, ConstWords b,
                                                         std::size_t first, std::size_t length) {
  WordQuad sums[2] = {}, x, y;
  for (std::size_t at = first; at < a.size(); at += length) {
    std::memcpy(&x, &a[at], sizeof x);
    std::memcpy(&y, &b[at], sizeof y);
    sums[0] ^= carryless_pairs<0x00>(x, y);
    sums[1] ^= carryless_pairs<0x11>(x, y);
  }
  for (WordQuad& sum : sums) {
    const WordQuad folded = carryless_pairs<0x01>(sum, WordQuad{} + overflow_word);
    sum ^= folded ^ carryless_pairs<0x01>(folded, WordQuad{} + overflow_word);
  }
  std::memcpy(&x, out, sizeof x);
  x ^= __builtin_shufflevector(sums[0], sums[1], 0, 4, 2, 6);
  std::memcpy(out, &x, sizeof x);
}

/// Does the columns that make whole fours, and returns their number. A single column is read four rows at a
/// time, and `a` and `b` then keep only the rows that remain.
std::size_t add_wide_products(std::span<std::uint64_t> out, ConstWords& a, ConstWords& b) {
  if (out.size() == 1) {
    const std::size_t rest = a.size() % 4;
    std::uint64_t sums[4] = {};
    add_four_columns(sums, a, b, rest, 4);
    out[0] ^= sums[0] ^ sums[1] ^ sums[2] ^ sums[3];
    a = a.first(rest);
    b = b.first(rest);
  }
  std::size_t done = 0;
  for (; done + 4 <= out.size(); done += 4) add_four_columns(&out[done], a, b, done, out.size());
  return done;
}
#endif

}  // namespace

void add_words(std::span<std::uint64_t> a, ConstWords b) {
  require_rows(a.size(), a, b);
  for (std::size_t i = 0; i < a.size(); ++i) a[i] ^= b[i];
}

void portable_add_products(std::span<std::uint64_t> out, ConstWords a, ConstWords b) {
  require_rows(out.size(), a, b);
  for (std::size_t row = 0; row < a.size(); row += out.size())
    for (std::size_t i = 0; i < out.size(); ++i) {
      std::uint64_t product = 0;
      for (int bit = 63; bit >= 0; --bit)
        product = product << 1 ^ (overflow_word & (0 - (product >> 63))) ^
                  (b[row + i] & (0 - (a[row + i] >> bit & 1)));
      out[i] ^= product;
    }
}

void add_products(std::span<std::uint64_t> out, ConstWords a, ConstWords b) {
  require_rows(out.size(), a, b);
#ifdef __x86_64__
  const bool wide = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("vpclmulqdq");
  const std::size_t done = wide ? add_wide_products(out, a, b) : 0;
  if (wide || __builtin_cpu_supports("pclmul")) return pclmul_add_products(out, a, b, done);
#endif
  portable_add_products(out, a, b);
}

void add_products(Boolean& out, ConstWords factors, const Boolean& shares) {
  add_products(out.values(), factors, shares.values());
  add_products(out.macs(), factors, shares.macs());
}

}  // namespace mpcnn
