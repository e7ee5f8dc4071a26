// The kernel for AVX-512 with IFMA and VBMI: eight lanes, and a multiplier as wide as a limb.

#include <immintrin.h>

#include "runtime/field/kernels/make_table.hpp"

namespace mpcnn {
namespace {

using kernels::element_bytes;
using kernels::limb_mask;
using kernels::pair_bytes;

/// For each byte of a register, the byte of two others that it is taken from.
struct BytePermutation {
  alignas(64) std::uint8_t source[64];
};

/// Fills lane i with eight bytes of pair i, from byte `first` of the pair on.
consteval BytePermutation from_pairs(std::size_t first) {
  BytePermutation permutation{};
  for (std::size_t i = 0; i < 64; ++i) {
    permutation.source[i] = static_cast<std::uint8_t>(i / 8 * pair_bytes + first + i % 8);
  }
  return permutation;
}

/// Gives the packed bytes from `first` on, if one register holds each pair's first eight bytes and the other
/// its last five.
consteval BytePermutation to_pairs(std::size_t first) {
  BytePermutation permutation{};
  for (std::size_t i = 0; i < 64; ++i) {
    const std::size_t pair = (first + i) / pair_bytes;
    const std::size_t byte = (first + i) % pair_bytes;
    permutation.source[i] = static_cast<std::uint8_t>(byte / 8 * 64 + pair * 8 + byte % 8);
  }
  return permutation;
}

constexpr BytePermutation pair_heads = from_pairs(0);
constexpr BytePermutation pair_tails = from_pairs(5);
constexpr BytePermutation packed_head = to_pairs(0);
constexpr BytePermutation packed_tail = to_pairs(64);

struct IfmaLanes {
  using Word [[gnu::vector_size(64)]] = std::uint64_t;
  using Real [[gnu::vector_size(64)]] = double;
  static constexpr std::size_t width = 8;

  static __m512i raw(Word word) { return reinterpret_cast<__m512i>(word); }
  static Word word(__m512i raw) { return reinterpret_cast<Word>(raw); }
  static __mmask8 first_lanes(std::size_t count) { return static_cast<__mmask8>((1U << count) - 1); }

  static Word splat(std::uint64_t value) { return Word{} + value; }
  static Word load(const void* from, std::size_t count) {
    return word(count == width ? _mm512_loadu_si512(from)
                               : _mm512_maskz_loadu_epi64(first_lanes(count), from));
  }
  static void store(void* to, Word value, std::size_t count) {
    if (count == width) return _mm512_storeu_si512(to, raw(value));
    _mm512_mask_storeu_epi64(to, first_lanes(count), raw(value));
  }

  /// Deals the 16 lanes of a and b out in turn, to `even` and to `odd`.
  static void deal(Word& even, Word& odd, Word a, Word b) {
    even = __builtin_shufflevector(a, b, 0, 2, 4, 6, 8, 10, 12, 14);
    odd = __builtin_shufflevector(a, b, 1, 3, 5, 7, 9, 11, 13, 15);
  }

  static void transpose(Word (&words)[width]) {
    // Each round rotates the six bits that number a word and its lane by one place.
    for (int round = 0; round < 3; ++round) {
      Word dealt[width];
      for (int i = 0; i < 4; ++i) deal(dealt[i], dealt[i + 4], words[2 * i], words[2 * i + 1]);
      for (std::size_t i = 0; i < width; ++i) words[i] = dealt[i];
    }
  }

  static Word multiply_small(Word a, Word b) { return word(_mm512_maskz_mul_epu32(0xff, raw(a), raw(b))); }
  static void add_multiple(Word& low, Word& high, Word a, Word b) {
    low = word(_mm512_madd52lo_epu64(raw(low), raw(a), raw(b)));
    high = word(_mm512_madd52hi_epu64(raw(high), raw(a), raw(b)));
  }

  template <int Limbs>
  struct Products {
    static constexpr int tile = 8 / Limbs;
    Word sums[2 * Limbs];

    void add(const Word (&a)[Limbs], const Word (&b)[Limbs]) {
      for (int i = 0; i < Limbs; ++i) {
        for (int j = 0; j < Limbs; ++j) add_multiple(sums[i + j], sums[i + j + 1], a[i], b[j]);
      }
    }
    void to_columns(Word (&columns)[2 * Limbs]) const {
      for (int k = 0; k < 2 * Limbs; ++k) columns[k] = sums[k];
    }
  };

  /// Selects, of the 64 bytes from `offset` on, those that lie before `end`.
  static __mmask64 bytes_before(std::size_t end, std::size_t offset) {
    if (end <= offset) return 0;
    return end - offset >= 64 ? ~__mmask64{0} : (__mmask64{1} << (end - offset)) - 1;
  }
  static Word permute(__m512i a, __m512i b, const BytePermutation& permutation) {
    return word(_mm512_permutex2var_epi8(a, _mm512_load_si512(permutation.source), b));
  }

  /// Reads eight pairs of limbs from `offset` on. Bytes from `end` on count as 0.
  static void read_pairs(Word& low, Word& high, const std::uint8_t* bytes, std::size_t offset,
                         std::size_t end) {
    const __m512i head = _mm512_maskz_loadu_epi8(bytes_before(end, offset), bytes + offset);
    const __m512i tail = _mm512_maskz_loadu_epi8(bytes_before(end, offset + 64), bytes + offset + 64);
    low = permute(head, tail, pair_heads) & limb_mask;
    high = permute(head, tail, pair_tails) >> 12;
  }
  /// Writes eight pairs from `offset` on, and may spoil what follows them up to `end`, but nothing further.
  static void write_pairs(std::uint8_t* bytes, std::size_t offset, std::size_t end, Word low, Word high) {
    const __m512i heads = raw(low | high << limb_bits);
    const __m512i tails = raw(high >> 12);
    _mm512_mask_storeu_epi8(bytes + offset, bytes_before(end, offset),
                            raw(permute(heads, tails, packed_head)));
    _mm512_mask_storeu_epi8(bytes + offset + 64, bytes_before(end, offset + 64),
                            raw(permute(heads, tails, packed_tail)));
  }

  static void read(Word (&limbs)[2], const std::uint8_t* bytes, std::size_t count) {
    read_pairs(limbs[0], limbs[1], bytes, 0, count * element_bytes<2>);
  }
  static void write(std::uint8_t* bytes, const Word (&limbs)[2], std::size_t count) {
    write_pairs(bytes, 0, count * element_bytes<2>, limbs[0], limbs[1]);
  }

  // Eight elements of four limbs are 16 pairs, low and high halves in turn.
  static void read(Word (&limbs)[4], const std::uint8_t* bytes, std::size_t count) {
    Word pairs[4];
    read_pairs(pairs[0], pairs[1], bytes, 0, count * element_bytes<4>);
    read_pairs(pairs[2], pairs[3], bytes, width * pair_bytes, count * element_bytes<4>);
    for (int l = 0; l < 2; ++l) deal(limbs[l], limbs[l + 2], pairs[l], pairs[l + 2]);
  }
  static void write(std::uint8_t* bytes, const Word (&limbs)[4], std::size_t count) {
    Word pairs[4];
    for (int l = 0; l < 2; ++l) {
      pairs[l] = __builtin_shufflevector(limbs[l], limbs[l + 2], 0, 8, 1, 9, 2, 10, 3, 11);
      pairs[l + 2] = __builtin_shufflevector(limbs[l], limbs[l + 2], 4, 12, 5, 13, 6, 14, 7, 15);
    }
    write_pairs(bytes, 0, count * element_bytes<4>, pairs[0], pairs[1]);
    write_pairs(bytes, width * pair_bytes, count * element_bytes<4>, pairs[2], pairs[3]);
  }
};

}  // namespace

const KernelTable& ifma_table(int limbs) { return kernels::make_table<IfmaLanes>(limbs); }

}  // namespace mpcnn
