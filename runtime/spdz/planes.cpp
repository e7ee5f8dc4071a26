#include "runtime/spdz/planes.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>

#ifdef __x86_64__
#include <immintrin.h>

/// A second copy of a loop for processors with wider registers, picked when the program starts.
#define MPCNN_WIDE __attribute__((target_clones("avx2", "default")))
#else
#define MPCNN_WIDE
#endif

namespace mpcnn {
namespace {

constexpr std::uint64_t plane_mask = (std::uint64_t{1} << plane_bits) - 1;

/// A word's residue modulo this polynomial carries `bits` bits, as its values at 0, 1 and infinity. Embedded,
/// it has a degree below `bits`, so the product of two is not reduced.
struct Residue {
  std::uint64_t modulus;
  int bits;
};

/// They are irreducible, and their degrees add up to 32. So a product of embedded words fits a word.
constexpr std::array<Residue, 9> plane_residues{
    {{0x2, 1}, {0x3, 1}, {0xb, 2}, {0xd, 2}, {0x13, 2}, {0x25, 3}, {0x29, 3}, {0x2f, 3}, {0x37, 3}}};

constexpr std::uint64_t polynomial_product(std::uint64_t a, std::uint64_t b) {
  std::uint64_t product = 0;
  for (; a != 0; a >>= 1, b <<= 1) product ^= (a & 1) * b;
  return product;
}

constexpr std::uint64_t polynomial_remainder(std::uint64_t a, std::uint64_t modulus) {
  while (std::bit_width(a) >= std::bit_width(modulus))
    a ^= modulus << (std::bit_width(a) - std::bit_width(modulus));
  return a;
}

/// The image of each bit, by the Chinese remainder theorem.
constexpr auto embedded_bits = [] {
  constexpr std::array<std::uint64_t, 3> lagrange{0b011, 0b010, 0b110};
  std::array<std::uint64_t, plane_bits> images{};
  std::size_t next = 0;
  for (const auto& [modulus, bits] : plane_residues) {
    std::uint64_t others = 1;
    for (const Residue& other : plane_residues)
      if (other.modulus != modulus) others = polynomial_product(others, other.modulus);
    for (int bit = 0; bit < bits; ++bit, ++next)
      for (std::uint64_t factor = 1;
           polynomial_remainder(images[next], modulus) != (bits == 1 ? 1 : lagrange[bit]); ++factor)
        images[next] = polynomial_product(factor, others);
  }
  return images;
}();

/// The image of each power of x.
constexpr auto projected_powers = [] {
  std::array<std::uint64_t, 64> images{};
  for (std::size_t power = 0; power < images.size(); ++power) {
    int next = 0;
    for (const auto& [modulus, bits] : plane_residues) {
      const std::uint64_t rest = polynomial_remainder(std::uint64_t{1} << power, modulus);
      const std::array<std::uint64_t, 3> values{rest, static_cast<std::uint64_t>(std::popcount(rest)),
                                                rest >> 4};
      for (int bit = 0; bit < bits; ++bit) images[power] |= (values[bit] & 1) << next++;
    }
  }
  return images;
}();

/// to ^= image, where `from` has that bit.
MPCNN_WIDE void add_where_set(std::uint64_t* to, const std::uint64_t* from, std::size_t bit,
                              std::uint64_t image, std::size_t size) {
  for (std::size_t i = 0; i < size; ++i) to[i] ^= image & (0 - (from[i] >> bit & 1));
}

/// The sum of the images of a word's 1s. Halves of words fill twice as many lanes.
template <std::size_t Bits>
std::uint32_t image_of(std::uint32_t half, const std::uint64_t* images) {
  std::uint32_t sum = 0;
#pragma GCC unroll 32
  for (std::size_t bit = 0; bit < Bits; ++bit)
    sum ^= static_cast<std::uint32_t>(images[bit]) & (0 - (half >> bit & 1));
  return sum;
}

void embed_in_place(std::span<std::uint64_t> words) {
  for (std::uint64_t& word : words)
    word = image_of<plane_bits>(static_cast<std::uint32_t>(word), embedded_bits.data());
}

#ifdef __x86_64__
/// The images of each three bits. A register holds one table, so a look-up touches no memory.
constexpr auto embedded_triples = [] {
  std::array<std::array<std::uint32_t, 8>, (plane_bits + 2) / 3> tables{};
  for (std::size_t bit = 0; bit < plane_bits; ++bit)
    for (std::size_t value = 0; value < 8; ++value)
      tables[bit / 3][value] ^= static_cast<std::uint32_t>((value >> bit % 3 & 1) * embedded_bits[bit]);
  return tables;
}();

/// Does the words that make whole eights, and returns their number.
[[gnu::target("avx2")]] std::size_t embed_by_tables(std::span<std::uint64_t> words) {
  using Four [[gnu::vector_size(32)]] = std::uint64_t;
  constexpr std::uint64_t low_half = 0xffffffff;
  std::size_t done = 0;
  for (; done + 8 <= words.size(); done += 8) {
    Four first, second, table, sum{};
    std::memcpy(&first, &words[done], sizeof first);
    std::memcpy(&second, &words[done + 4], sizeof second);
    Four halves = (first & low_half) | second << 32;
    for (const auto& images : embedded_triples) {
      std::memcpy(&table, images.data(), sizeof table);
      sum ^= reinterpret_cast<Four>(
          _mm256_permutevar8x32_epi32(reinterpret_cast<__m256i>(table), reinterpret_cast<__m256i>(halves)));
      halves >>= 3;
    }
    first = sum & low_half;
    second = sum >> 32;
    std::memcpy(&words[done], &first, sizeof first);
    std::memcpy(&words[done + 4], &second, sizeof second);
  }
  return done;
}
#endif

MPCNN_WIDE void project_in_place(std::span<std::uint64_t> words) {
  for (std::uint64_t& word : words)
    word = image_of<32>(static_cast<std::uint32_t>(word), projected_powers.data()) ^
           image_of<32>(static_cast<std::uint32_t>(word >> 32), &projected_powers[32]);
}

}  // namespace

Plane bit_plane(ConstSpan elements, int index) {
  Plane plane(plane_words(elements.size));
  const std::uint64_t* limbs = elements.limb(index / limb_bits);
  for (std::size_t first = 0, bit = 1; first < elements.size; first += plane.size(), bit *= 2)
    add_where_set(plane.data(), limbs + first, index % limb_bits, bit,
                  std::min(plane.size(), elements.size - first));
  return plane;
}

Vector elements_of(const Field& field, const Plane& plane, std::size_t size) {
  Vector out = Vector::zeros(field, size);
  for (std::size_t first = 0, bit = 0; first < size; first += plane.size(), ++bit)
    add_where_set(out.span().limb(0) + first, plane.data(), bit, 1, std::min(plane.size(), size - first));
  return out;
}

Plane digit_planes(ConstSpan elements, int lowest, int count) {
  const std::size_t width = plane_words(elements.size);
  Plane planes(width << count, ~std::uint64_t{0});
  for (int bit = 0; bit < count; ++bit) {
    const Plane set = bit_plane(elements, lowest + bit);
    for (std::size_t half = width << bit, row = 0; row < half; row += width)
      for (std::size_t i = 0; i < width; ++i) {
        planes[half + row + i] = planes[row + i] & set[i];
        planes[row + i] &= ~set[i];
      }
  }
  return planes;
}

Plane operator&(Plane a, const Plane& b) {
  for (std::size_t i = 0; i < a.size(); ++i) a[i] &= b[i];
  return a;
}

Plane operator^(Plane a, const Plane& b) {
  add_words(a, b);
  return a;
}

Words pack_plane(ConstWords plane) {
  Words packed(packed_words(plane.size()));
  for (std::size_t first = 0, shift = 0; first < plane.size(); first += packed.size(), shift += plane_bits)
    for (std::size_t i = 0; i < std::min(packed.size(), plane.size() - first); ++i)
      packed[i] |= (plane[first + i] & plane_mask) << shift;
  return packed;
}

Plane unpack_plane(ConstWords packed, std::size_t words) {
  Plane plane(words);
  for (std::size_t first = 0, shift = 0; first < words; first += packed.size(), shift += plane_bits)
    for (std::size_t i = 0; i < std::min(packed.size(), words - first); ++i)
      plane[first + i] = packed[i] >> shift & plane_mask;
  return plane;
}

Words embed(ConstWords plane) {
  Words words(plane.begin(), plane.end());
  std::size_t done = 0;
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx2")) done = embed_by_tables(words);
#endif
  embed_in_place(std::span(words).subspan(done));
  return words;
}

Plane project(ConstWords words) {
  Plane plane(words.begin(), words.end());
  project_in_place(plane);
  return plane;
}

}  // namespace mpcnn
