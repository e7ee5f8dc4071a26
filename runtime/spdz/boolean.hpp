#pragma once

#include <span>
#include <vector>

#include "runtime/field/vector.hpp"

/// Shared bits with MACs under a global key, after Larraia, Orsini and Smart (ePrint 2014/101). They are
/// sliced: a word holds the same bit of 64 values.
namespace mpcnn {

/// One bit of each value.
using Plane = std::vector<std::uint64_t>;

constexpr std::size_t plane_words(std::size_t size) { return (size + 63) / 64; }
/// Bit `index` of each element.
Plane bit_plane(ConstSpan elements, int index);
/// The first `size` bits as field elements.
Vector elements_of(const Field& field, const Plane& plane, std::size_t size);
Plane operator~(Plane plane);
Plane operator&(Plane a, const Plane& b);

/// A party has XOR shares of x, and of x AND each bit of the 64-bit key.
constexpr std::size_t boolean_planes = 65;

/// Planes of equal width, one after another: the value and then the MACs. A dealer has only the first.
struct Boolean {
  std::size_t width = 0;
  Plane words;

  std::size_t planes() const { return words.size() / width; }
  std::span<std::uint64_t> plane(std::size_t index) { return std::span(words).subspan(index * width, width); }
  std::span<const std::uint64_t> plane(std::size_t index) const {
    return std::span(words).subspan(index * width, width);
  }
};

Boolean& operator^=(Boolean& a, const Boolean& b);
/// a ^= factor AND b.
void add_product(Boolean& a, const Plane& factor, const Boolean& b);
/// a ^= value, for a party with this share of the key. One party is the `holder` of public values.
void add_public(Boolean& a, const Plane& value, std::uint64_t key, bool holder);

/// A carry-less product of two words, or a sum of them.
struct DoubleWord {
  std::uint64_t low = 0, high = 0;

  DoubleWord& operator^=(const DoubleWord& other) {
    low ^= other.low;
    high ^= other.high;
    return *this;
  }
  bool operator==(const DoubleWord&) const = default;
};

/// The sum of a[i] * b[i], as polynomials over GF(2). The first uses the processor's instruction if it has
/// one.
DoubleWord carryless_dot(std::span<const std::uint64_t> a, std::span<const std::uint64_t> b);
DoubleWord portable_carryless_dot(std::span<const std::uint64_t> a, std::span<const std::uint64_t> b);

/// Words travel little-endian, which is how they lie in memory.
inline std::span<std::uint8_t> raw_bytes(std::span<std::uint64_t> words) {
  static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__);
  return {reinterpret_cast<std::uint8_t*>(words.data()), words.size_bytes()};
}

}  // namespace mpcnn
