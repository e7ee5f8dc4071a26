#pragma once

#include "runtime/field/vector.hpp"
#include "runtime/spdz/boolean.hpp"

/// One bit of each of many values, packed so that one word's MAC covers 20 of them. `embed` and `project` are
/// a reverse multiplication-friendly embedding (Cascudo, Cramer, Xing, Yuan; ePrint 2018/429): both are
/// linear, and project(embed(a) embed(b)) is a AND b. No branch or address depends on a bit.
namespace mpcnn {

/// In a plane of n words, value i is bit i / n of word i mod n. Only the low `plane_bits` of a word count.
using Plane = Words;
constexpr int plane_bits = 20;
constexpr std::size_t plane_words(std::size_t size) { return (size + plane_bits - 1) / plane_bits; }

/// Bit `index` of each element.
Plane bit_plane(ConstSpan elements, int index);
/// The first `size` bits as field elements.
Vector elements_of(const Field& field, const Plane& plane, std::size_t size);
/// For each value of the `count` bits from `lowest` on, a plane that says which elements have it. The planes
/// stand one after another.
Plane digit_planes(ConstSpan elements, int lowest, int count);

Plane operator&(Plane a, const Plane& b);
Plane operator^(Plane a, const Plane& b);

/// Three words of a plane fit one. Of m packed words, number i holds those numbered i, m + i and 2 m + i.
constexpr std::size_t packed_words(std::size_t words) { return (words + 2) / 3; }
Words pack_plane(ConstWords plane);
Plane unpack_plane(ConstWords packed, std::size_t words);

Words embed(ConstWords plane);
Plane project(ConstWords words);

}  // namespace mpcnn
