// The kernel for any 64-bit processor: one lane, and 128-bit products.

#include <bit>
#include <cstring>

#include "runtime/field/kernels/make_table.hpp"

namespace mpcnn {
namespace {

using kernels::limb_mask;
using kernels::pair_bytes;

struct PortableLanes {
  using Word = std::uint64_t;
  using Real = double;
  using DoubleWord = __uint128_t;
  static constexpr std::size_t width = 1;

  static Word splat(std::uint64_t value) { return value; }
  static Word load(const void* from, std::size_t /*count*/) {
    Word word = 0;
    std::memcpy(&word, from, sizeof word);
    return word;
  }
  static void store(void* to, Word word, std::size_t /*count*/) { std::memcpy(to, &word, sizeof word); }
  static void transpose(Word (&/*words*/)[width]) {}

  static Word multiply_small(Word a, Word b) { return a * b; }
  static void add_multiple(Word& low, Word& high, Word a, Word b) {
    // Shifted like this, the product splits between its two words where it splits between limbs.
    const DoubleWord product = DoubleWord{a} * (b << (64 - limb_bits));
    low += static_cast<Word>(product) >> (64 - limb_bits);
    high += static_cast<Word>(product >> 64);
  }

  template <int Limbs>
  struct Products {
    static constexpr int tile = 1;
    DoubleWord sums[2 * Limbs - 1];

    void add(const Word (&a)[Limbs], const Word (&b)[Limbs]) {
      for (int i = 0; i < Limbs; ++i) {
        for (int j = 0; j < Limbs; ++j) sums[i + j] += DoubleWord{a[i]} * b[j];
      }
    }
    void to_columns(Word (&columns)[2 * Limbs]) const {
      columns[0] = 0;
      for (int k = 0; k < 2 * Limbs - 1; ++k) {
        columns[k] += static_cast<Word>(sums[k]) & limb_mask;
        columns[k + 1] = static_cast<Word>(sums[k] >> limb_bits);
      }
    }
    void fold_into(Word (&limbs)[Limbs]) const {
      Word excess = 0;
      for (int l = 0; l < Limbs; ++l) {
        Word high = 0;
        if (l + 1 < Limbs) high += static_cast<Word>(sums[Limbs + l]) & limb_mask;
        if (l > 0) high += static_cast<Word>(sums[Limbs + l - 1] >> limb_bits);
        const DoubleWord column = sums[l] + DoubleWord{high} * prime_gap<Limbs> + (limbs[l] + excess);
        limbs[l] = static_cast<Word>(column) & limb_mask;
        excess = static_cast<Word>(column >> limb_bits);
      }
      add_multiple(limbs[0], limbs[1], excess, prime_gap<Limbs>);
    }
  };

  static Word little_endian(Word word) {
    return std::endian::native == std::endian::little ? word : __builtin_bswap64(word);
  }

  // A pair of limbs is the first eight and the last eight of its 13 bytes.
  template <int Limbs>
  static void read(Word (&limbs)[Limbs], const std::uint8_t* bytes, std::size_t count) {
    for (int l = 0; l < Limbs; l += 2, bytes += pair_bytes) {
      limbs[l] = little_endian(load(bytes, count)) & limb_mask;
      limbs[l + 1] = little_endian(load(bytes + 5, count)) >> 12;
    }
  }
  template <int Limbs>
  static void write(std::uint8_t* bytes, const Word (&limbs)[Limbs], std::size_t count) {
    for (int l = 0; l < Limbs; l += 2, bytes += pair_bytes) {
      store(bytes, little_endian(limbs[l]), count);
      store(bytes + 5, little_endian(limbs[l] >> 40 | limbs[l + 1] << 12), count);
    }
  }
};

template <typename B>
[[gnu::flatten, gnu::noinline]] B square_and_multiply(B x, int squarings, const B& factor) {
  for (int i = 0; i < squarings; ++i) x = kernels::product(x, x);
  return kernels::product(x, factor);
}

template <int Limbs>
Element inverse(const Element& element) {
  using B = kernels::Block<PortableLanes, Limbs>;
  const B a = B::splat(element.limbs.data());
  // The exponent p - 2 is a long run of ones and then a short tail.
  constexpr int tail_bits = 23;
  constexpr std::uint64_t tail = (std::uint64_t{1} << tail_bits) - B::gap - 2;
  constexpr unsigned run = Limbs * limb_bits - tail_bits;

  // x is a^(2^ones - 1), where `ones` takes up the bits of `run` one by one.
  B x = a;
  for (int bit = static_cast<int>(std::bit_width(run)) - 2; bit >= 0; --bit) {
    x = square_and_multiply(x, static_cast<int>(run >> (bit + 1)), x);
    if ((run >> bit & 1) != 0) x = square_and_multiply(x, 1, a);
  }
  for (int bit = tail_bits - 1; bit >= 0; --bit) {
    x = (tail >> bit & 1) != 0 ? square_and_multiply(x, 1, a) : square_and_multiply(x, 0, x);
  }
  Element result;
  for (int l = 0; l < Limbs; ++l) result.limbs[l] = x.limb[l];
  return result;
}

}  // namespace

Element invert_element(int limbs, const Element& a) { return limbs == 2 ? inverse<2>(a) : inverse<4>(a); }

const KernelTable& portable_table(int limbs) { return kernels::make_table<PortableLanes>(limbs); }

}  // namespace mpcnn
