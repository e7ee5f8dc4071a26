// The kernel for AVX2: four lanes. Its multiplier takes 32 bits, so it splits each limb into two digits.

#include <immintrin.h>

#include "runtime/field/kernels/make_table.hpp"

namespace mpcnn {
namespace {

using kernels::digit_bits;
using kernels::digit_mask;
using kernels::element_bytes;
using kernels::limb_mask;
using kernels::pair_bytes;

struct Avx2Lanes {
  using Word [[gnu::vector_size(32)]] = std::uint64_t;
  using Halves [[gnu::vector_size(32)]] = std::int32_t;
  using Real [[gnu::vector_size(32)]] = double;
  static constexpr std::size_t width = 4;

  static __m256i raw(Word word) { return reinterpret_cast<__m256i>(word); }
  static Word word(__m256i raw) { return reinterpret_cast<Word>(raw); }
  static __m256i first_lanes(std::size_t count) {
    return _mm256_cmpgt_epi64(raw(splat(count)), raw(Word{0, 1, 2, 3}));
  }

  static Word splat(std::uint64_t value) { return Word{} + value; }
  static Word splat_half(const Word& from, std::size_t half) {
    int value = 0;
    __builtin_memcpy(&value, reinterpret_cast<const char*>(&from) + half * sizeof value, sizeof value);
    return word(_mm256_set1_epi32(value));
  }
  static Word load(const void* from, std::size_t count) {
    if (count == width) return word(_mm256_loadu_si256(static_cast<const __m256i*>(from)));
    return word(_mm256_maskload_epi64(static_cast<const long long*>(from), first_lanes(count)));
  }
  static void store(void* to, Word value, std::size_t count) {
    if (count == width) return _mm256_storeu_si256(static_cast<__m256i*>(to), raw(value));
    _mm256_maskstore_epi64(static_cast<long long*>(to), first_lanes(count), raw(value));
  }

  static Word even_lanes(Word a, Word b) { return __builtin_shufflevector(a, b, 0, 4, 2, 6); }
  static Word odd_lanes(Word a, Word b) { return __builtin_shufflevector(a, b, 1, 5, 3, 7); }

  static void transpose(Word (&words)[width]) {
    const Word upper[2] = {even_lanes(words[0], words[1]), odd_lanes(words[0], words[1])};
    const Word lower[2] = {even_lanes(words[2], words[3]), odd_lanes(words[2], words[3])};
    for (int i = 0; i < 2; ++i) {
      words[i] = __builtin_shufflevector(upper[i], lower[i], 0, 1, 4, 5);
      words[i + 2] = __builtin_shufflevector(upper[i], lower[i], 2, 3, 6, 7);
    }
  }

  static Word multiply_signed(Word a, Word b) { return word(_mm256_mul_epi32(raw(a), raw(b))); }
  static Word multiply_small(Word a, Word b) { return word(_mm256_mul_epu32(raw(a), raw(b))); }
  /// low + high * 2^52 += middle * 2^26.
  static void add_between(Word& low, Word& high, Word middle) {
    low += (middle & digit_mask) << digit_bits;
    high += middle >> digit_bits;
  }
  static void add_multiple(Word& low, Word& high, Word a, Word b) {
    low += multiply_small(a & digit_mask, b);
    add_between(low, high, multiply_small(a >> digit_bits, b));
  }

  template <int Limbs>
  struct Products {
    static constexpr int tile = 1;
    Word sums[4 * Limbs - 1];

    static Word digit(const Word (&limbs)[Limbs], int index) {
      return index % 2 == 0 ? limbs[index / 2] & digit_mask : limbs[index / 2] >> digit_bits;
    }
    void add(const Word (&a)[Limbs], const Word (&b)[Limbs]) {
#pragma GCC unroll 8
      for (int i = 0; i < 2 * Limbs; ++i) {
#pragma GCC unroll 8
        for (int j = 0; j < 2 * Limbs; ++j) sums[i + j] += multiply_small(digit(a, i), digit(b, j));
      }
    }
    void to_columns(Word (&columns)[2 * Limbs]) const {
      for (int k = 0; k < 2 * Limbs; ++k) columns[k] = sums[2 * k];
      for (int k = 0; k + 1 < 2 * Limbs; ++k) add_between(columns[k], columns[k + 1], sums[2 * k + 1]);
    }
    void fold_into(Word (&limbs)[Limbs]) {
      // The columns of one product are below 2^55, so its high half makes digits that the multiplier takes.
      constexpr int digits = 2 * Limbs;
      const Word gap = splat(prime_gap<Limbs>);
      for (int k = 0; k < digits; ++k) {
        Word high{};
        if (k + 1 < digits) high += sums[digits + k] & digit_mask;
        if (k > 0) high += sums[digits + k - 1] >> digit_bits;
        sums[k] += multiply_small(high, gap);
      }
      Word excess{};
      for (int l = 0; l < Limbs; ++l) {
        limbs[l] += sums[2 * l];
        add_between(limbs[l], l + 1 < Limbs ? limbs[l + 1] : excess, sums[2 * l + 1]);
      }
      limbs[0] += multiply_small(excess + (limbs[Limbs - 1] >> limb_bits), gap);
      limbs[Limbs - 1] &= limb_mask;
    }
  };

  /// Eight bytes from each of four places that lie `step` apart.
  static Word gather(const std::uint8_t* bytes, std::size_t step) {
    std::uint64_t lanes[width];
    for (std::size_t i = 0; i < width; ++i) __builtin_memcpy(&lanes[i], bytes + i * step, 8);
    return Word{lanes[0], lanes[1], lanes[2], lanes[3]};
  }
  static void scatter(std::uint8_t* bytes, std::size_t step, Word value, std::size_t count) {
    for (std::size_t i = 0; i < count; ++i) {
      const std::uint64_t lane = value[i];
      __builtin_memcpy(bytes + i * step, &lane, 8);
    }
  }

  // A pair of limbs is the first eight and the last eight of its 13 bytes.
  template <int Limbs>
  static void read(Word (&limbs)[Limbs], const std::uint8_t* bytes, std::size_t count) {
    std::uint8_t padded[width * element_bytes<Limbs>];
    if (count < width) {
      __builtin_memset(padded, 0, sizeof padded);
      __builtin_memcpy(padded, bytes, count * element_bytes<Limbs>);
      bytes = padded;
    }
    for (int l = 0; l < Limbs; l += 2, bytes += pair_bytes) {
      limbs[l] = gather(bytes, element_bytes<Limbs>) & limb_mask;
      limbs[l + 1] = gather(bytes + 5, element_bytes<Limbs>) >> 12;
    }
  }
  template <int Limbs>
  static void write(std::uint8_t* bytes, const Word (&limbs)[Limbs], std::size_t count) {
    for (int l = 0; l < Limbs; l += 2, bytes += pair_bytes) {
      scatter(bytes, element_bytes<Limbs>, limbs[l], count);
      scatter(bytes + 5, element_bytes<Limbs>, limbs[l] >> 40 | limbs[l + 1] << 12, count);
    }
  }
};

}  // namespace

const KernelTable& avx2_table(int limbs) { return kernels::make_table<Avx2Lanes>(limbs); }

}  // namespace mpcnn
