#include "runtime/spdz/boolean.hpp"

#ifdef __x86_64__
#include <wmmintrin.h>
/// A second copy of a loop for processors with wider registers, picked when the program starts.
#define MPCNN_WIDE __attribute__((target_clones("avx2", "default")))
#else
#define MPCNN_WIDE
#endif

namespace mpcnn {
namespace {

#ifdef __x86_64__
[[gnu::target("pclmul")]] DoubleWord pclmul_dot(std::span<const std::uint64_t> a,
                                                std::span<const std::uint64_t> b) {
  using Pair [[gnu::vector_size(16)]] = std::uint64_t;
  Pair sum{};
  for (std::size_t i = 0; i < a.size(); ++i)
    sum ^= reinterpret_cast<Pair>(_mm_clmulepi64_si128(reinterpret_cast<__m128i>(Pair{a[i]}),
                                                       reinterpret_cast<__m128i>(Pair{b[i]}), 0));
  return {sum[0], sum[1]};
}
#endif

/// to ^= from AND mask.
MPCNN_WIDE void add_masked(std::uint64_t* to, const std::uint64_t* from, std::uint64_t mask,
                           std::size_t size) {
  for (std::size_t i = 0; i < size; ++i) to[i] ^= from[i] & mask;
}

MPCNN_WIDE void add_both(std::uint64_t* to, const std::uint64_t* a, const std::uint64_t* b,
                         std::size_t size) {
  for (std::size_t i = 0; i < size; ++i) to[i] ^= a[i] & b[i];
}

/// The bit `index` of up to 64 words.
MPCNN_WIDE std::uint64_t gather_bits(const std::uint64_t* words, int index, std::size_t size) {
  std::uint64_t bits = 0;
  for (std::size_t i = 0; i < size; ++i) bits |= (words[i] >> index & 1) << i;
  return bits;
}

}  // namespace

Plane bit_plane(ConstSpan elements, int index) {
  Plane plane(plane_words(elements.size));
  const std::uint64_t* limbs = elements.limb(index / limb_bits);
  for (std::size_t word = 0; word < plane.size(); ++word)
    plane[word] = gather_bits(limbs + 64 * word, index % limb_bits,
                              std::min<std::size_t>(64, elements.size - 64 * word));
  return plane;
}

Vector elements_of(const Field& field, const Plane& plane, std::size_t size) {
  Vector out = Vector::zeros(field, size);
  for (std::size_t i = 0; i < size; ++i) out.span().limb(0)[i] = plane[i / 64] >> (i % 64) & 1;
  return out;
}

Plane operator~(Plane plane) {
  for (std::uint64_t& word : plane) word = ~word;
  return plane;
}

Plane operator&(Plane a, const Plane& b) {
  for (std::size_t i = 0; i < a.size(); ++i) a[i] &= b[i];
  return a;
}

Boolean& operator^=(Boolean& a, const Boolean& b) {
  add_masked(a.words.data(), b.words.data(), ~std::uint64_t{0}, a.words.size());
  return a;
}

void add_product(Boolean& a, const Plane& factor, const Boolean& b) {
  for (std::size_t p = 0; p < a.planes(); ++p)
    add_both(a.plane(p).data(), factor.data(), b.plane(p).data(), a.width);
}

void add_public(Boolean& a, const Plane& value, std::uint64_t key, bool holder) {
  for (std::size_t p = 0; p < a.planes(); ++p) {
    const std::uint64_t all = 0 - (p == 0 ? std::uint64_t{holder} : key >> (p - 1) & 1);
    add_masked(a.plane(p).data(), value.data(), all, a.width);
  }
}

DoubleWord portable_carryless_dot(std::span<const std::uint64_t> a, std::span<const std::uint64_t> b) {
  DoubleWord sum;
  for (int shift = 0; shift < 64; ++shift) {
    std::uint64_t column = 0;
    for (std::size_t i = 0; i < a.size(); ++i) column ^= b[i] & (0 - (a[i] >> shift & 1));
    sum ^= {column << shift, shift == 0 ? 0 : column >> (64 - shift)};
  }
  return sum;
}

DoubleWord carryless_dot(std::span<const std::uint64_t> a, std::span<const std::uint64_t> b) {
#ifdef __x86_64__
  if (__builtin_cpu_supports("pclmul")) return pclmul_dot(a, b);
#endif
  return portable_carryless_dot(a, b);
}

}  // namespace mpcnn
