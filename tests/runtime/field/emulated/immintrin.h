#pragma once

// The AVX-512 intrinsics that the IFMA kernel uses, in plain C++. With this header in place of the
// compiler's, the kernel's source is tested on processors that cannot run it. As in hardware, a masked load
// or store does not touch the memory that it skips.

#include <cstdint>
#include <cstring>

using __m512i [[gnu::vector_size(64)]] = unsigned long long;
using __mmask8 = std::uint8_t;
using __mmask64 = std::uint64_t;

namespace emulated {

inline void copy_selected(void* to, const void* from, std::uint64_t mask, std::size_t unit) {
  for (std::size_t i = 0; i < 64 / unit; ++i) {
    if ((mask >> i & 1) == 0) continue;
    std::memcpy(static_cast<char*>(to) + i * unit, static_cast<const char*>(from) + i * unit, unit);
  }
}

inline __m512i load_selected(const void* from, std::uint64_t mask, std::size_t unit) {
  __m512i result{};
  copy_selected(&result, from, mask, unit);
  return result;
}

/// Adds 52 bits, from bit `first` on, of the product of the low 52 bits of a and b.
inline __m512i multiply_add(__m512i sum, __m512i a, __m512i b, int first) {
  constexpr std::uint64_t mask = (std::uint64_t{1} << 52) - 1;
  for (int i = 0; i < 8; ++i) {
    sum[i] += static_cast<std::uint64_t>(__uint128_t{a[i] & mask} * (b[i] & mask) >> first) & mask;
  }
  return sum;
}

}  // namespace emulated

inline __m512i _mm512_loadu_si512(const void* from) {
  __m512i result;
  std::memcpy(&result, from, sizeof result);
  return result;
}

inline __m512i _mm512_load_si512(const void* from) {
  if (reinterpret_cast<std::uintptr_t>(from) % 64 != 0) __builtin_trap();
  return _mm512_loadu_si512(from);
}

inline void _mm512_storeu_si512(void* to, __m512i a) { std::memcpy(to, &a, sizeof a); }

inline __m512i _mm512_maskz_loadu_epi64(__mmask8 mask, const void* from) {
  return emulated::load_selected(from, mask, 8);
}

inline __m512i _mm512_maskz_loadu_epi8(__mmask64 mask, const void* from) {
  return emulated::load_selected(from, mask, 1);
}

inline void _mm512_mask_storeu_epi64(void* to, __mmask8 mask, __m512i a) {
  emulated::copy_selected(to, &a, mask, 8);
}

inline void _mm512_mask_storeu_epi8(void* to, __mmask64 mask, __m512i a) {
  emulated::copy_selected(to, &a, mask, 1);
}

inline __m512i _mm512_maskz_mul_epu32(__mmask8 mask, __m512i a, __m512i b) {
  const __m512i products = (a & 0xffffffff) * (b & 0xffffffff);
  return emulated::load_selected(&products, mask, 8);
}

inline __m512i _mm512_madd52lo_epu64(__m512i sum, __m512i a, __m512i b) {
  return emulated::multiply_add(sum, a, b, 0);
}

inline __m512i _mm512_madd52hi_epu64(__m512i sum, __m512i a, __m512i b) {
  return emulated::multiply_add(sum, a, b, 52);
}

inline __m512i _mm512_permutex2var_epi8(__m512i a, __m512i indices, __m512i b) {
  std::uint8_t table[128];
  std::uint8_t bytes[64];
  _mm512_storeu_si512(table, a);
  _mm512_storeu_si512(table + 64, b);
  _mm512_storeu_si512(bytes, indices);
  for (std::uint8_t& byte : bytes) byte = table[byte % 128];
  return _mm512_loadu_si512(bytes);
}
