#include "runtime/spdz/planes.hpp"

#include <gtest/gtest.h>

#include <bitset>
#include <random>

#include "tests/runtime/spdz/session.hpp"

namespace mpcnn {
namespace {

/// By long multiplication and long division.
std::uint64_t schoolbook_product(std::uint64_t a, std::uint64_t b) {
  std::bitset<128> product;
  for (int i = 0; i < 64; ++i)
    if ((a >> i & 1) != 0) product ^= std::bitset<128>(b) << i;
  for (int i = 127; i >= 64; --i)
    if (product[i])
      for (const int power : {64, 4, 3, 1, 0}) product.flip(i - 64 + power);
  return product.to_ullong();
}

TEST(Words, MultiplyAsPolynomialsDo) {
  std::mt19937_64 random(2);
  for (const auto& [length, rows] : {std::pair(1, 1), {1, 300}, {1, 7}, {257, 3}, {7, 15}, {8, 2}, {2, 0}}) {
    Words a(static_cast<std::size_t>(length) * rows), b = a, start(length, 7), expected = start;
    for (std::size_t i = 0; i < a.size(); ++i) {
      a[i] = i == 0 ? ~0ULL : random();
      b[i] = i == 0 ? ~0ULL : random();
      expected[i % length] ^= schoolbook_product(a[i], b[i]);
    }
    Words fast = start;
    add_products(fast, a, b);
    portable_add_products(start, a, b);
    EXPECT_EQ(fast, expected);
    EXPECT_EQ(start, expected);
  }
  Words two(2);
  EXPECT_THROW(add_products(two, Words(3), Words(3)), std::logic_error);
  EXPECT_THROW(add_products(two, Words(2), Words(4)), std::logic_error);
}

// Rabin's test. In a ring with zero divisors, a MAC would be far easier to forge.
TEST(Words, FormAField) {
  std::uint64_t power = 2;
  for (int squarings = 1; squarings <= 64; ++squarings) {
    power = schoolbook_product(power, power);
    if (squarings != 32) continue;
    // x^(2^32) - x is a unit if its power 2^64 - 1 is 1.
    std::uint64_t product = 1;
    for (int i = 0; i < 64; ++i)
      product = schoolbook_product(schoolbook_product(product, product), power ^ 2);
    EXPECT_EQ(product, 1);
  }
  EXPECT_EQ(power, 2);
}

TEST(Planes, ProductsOfEmbeddedWordsProjectToTheirAnd) {
  std::mt19937_64 random(3);
  Plane a, b;
  for (int i = 0; i < plane_bits * plane_bits; ++i) {
    a.push_back(1ULL << i / plane_bits);
    b.push_back(1ULL << i % plane_bits);
  }
  for (int i = 0; i < 999; ++i) a.push_back(random()), b.push_back(random());
  Words products(a.size());
  add_products(products, embed(a), embed(b));
  EXPECT_EQ(project(products), a & b & Plane(a.size(), (1 << plane_bits) - 1));
  EXPECT_EQ(project(a ^ b), project(a) ^ project(b));
}

TEST(Planes, EmbedAlikeWhereverAWordStandsAndSurvivePacking) {
  std::mt19937_64 random(5);
  for (const std::size_t size : {0, 1, 2, 3, 4, 8, 29}) {
    Plane plane(size);
    for (std::uint64_t& word : plane) word = random();
    const Words embedded = embed(plane), packed = pack_plane(plane);
    for (std::size_t i = 0; i < size; ++i) EXPECT_EQ(embedded[i], embed(Plane{plane[i]})[0]);
    EXPECT_EQ(packed.size(), packed_words(size));
    EXPECT_EQ(unpack_plane(packed, size), plane & Plane(size, (1 << plane_bits) - 1));
  }
}

TEST(Planes, HoldEachBitAndEachDigitOfAnyNumberOfElements) {
  const Field& field = Field::of(104);
  std::mt19937 random(4);
  for (const std::size_t size : {1, 19, 20, 21, 41, 1003}) {
    Integers digits(size);
    for (std::int64_t& digit : digits) digit = static_cast<std::int64_t>(random() % 16);
    // The digit lies across two limbs.
    Vector elements = vector_of(field, digits);
    multiply(elements, elements, field.encode(1, 50));
    const Plane planes = digit_planes(elements, 50, 4);
    const auto width = static_cast<std::ptrdiff_t>(plane_words(size));
    for (int value = 0; value < 16; ++value) {
      const Plane plane(planes.begin() + value * width, planes.begin() + (value + 1) * width);
      const Integers chosen = integers_of(elements_of(field, plane, size));
      const Integers bits = integers_of(elements_of(field, bit_plane(elements, 50 + value % 4), size));
      for (std::size_t i = 0; i < size; ++i) {
        ASSERT_EQ(chosen[i], digits[i] == value ? 1 : 0);
        ASSERT_EQ(bits[i], digits[i] >> value % 4 & 1);
      }
    }
  }
}

}  // namespace
}  // namespace mpcnn
