// Elements to and from bytes and doubles.

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>

#include "tests/runtime/field/reference.hpp"

namespace mpcnn {
namespace {

Bytes little_endian(const Integers& values, std::size_t width) {
  Bytes bytes(values.size() * width);
  for (std::size_t i = 0; i < values.size(); ++i) {
    mpz_export(&bytes[i * width], nullptr, -1, 1, 0, 0, values[i].get_mpz_t());
  }
  return bytes;
}

/// Bytes that end where an unreadable page starts, so that to touch one more is to crash.
class Fenced {
 public:
  explicit Fenced(const Bytes& content)
      : page_(static_cast<std::size_t>(sysconf(_SC_PAGESIZE))),
        memory_(mmap(nullptr, 2 * page_, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0)),
        bytes_(static_cast<std::uint8_t*>(memory_) + page_ - content.size(), content.size()) {
    EXPECT_EQ(mprotect(memory_, page_, PROT_READ | PROT_WRITE), 0);
    std::copy(content.begin(), content.end(), bytes_.begin());
  }
  Fenced(const Fenced&) = delete;
  Fenced& operator=(const Fenced&) = delete;
  ~Fenced() { munmap(memory_, 2 * page_); }

  std::span<std::uint8_t> bytes() const { return bytes_; }

 private:
  std::size_t page_;
  void* memory_;
  std::span<std::uint8_t> bytes_;
};

using Packing = FieldTest;
INSTANTIATE_TEST_SUITE_P(Field, Packing, testing::ValuesIn(all_fields()), field_label);

TEST_P(Packing, WritesAndReadsLittleEndianBytes) {
  for (const std::size_t size : awkward_sizes()) {
    const Integers a = draw(size), b = draw(size);
    const Bytes expected = little_endian(a, field.bytes());
    const Fenced packed(Bytes(expected.size(), 0xa5));
    pack(packed.bytes(), Guarded(field, a));
    ASSERT_EQ(Bytes(packed.bytes().begin(), packed.bytes().end()), expected);

    Guarded replaced(field, b), increased(field, b);
    EXPECT_TRUE(unpack(replaced, packed.bytes()));
    EXPECT_TRUE(holds(replaced, [&](std::size_t i) { return a[i]; }));
    EXPECT_TRUE(unpack_add(increased, packed.bytes()));
    EXPECT_TRUE(holds(increased, [&](std::size_t i) { return mpz_class(a[i] + b[i]); }));
  }
}

TEST_P(Packing, ReducesAndReportsNumbersFromThePrimeUp) {
  constexpr std::size_t size = 19;
  for (const mpz_class& large : Integers{prime, prime + 1, two_to(field.bits()) - 1}) {
    for (std::size_t place = 0; place < size; ++place) {
      Integers a = draw(size);
      a[place] = large;
      const Bytes bytes = little_endian(a, field.bytes());
      Guarded out(field, Integers(size, prime - 1));
      EXPECT_FALSE(unpack_add(out, bytes));
      EXPECT_TRUE(holds(out, [&](std::size_t i) { return mpz_class(a[i] - 1); }));
      EXPECT_FALSE(unpack(out, bytes));
      EXPECT_TRUE(holds(out, [&](std::size_t i) { return a[i]; }));
    }
  }
}

using Reals = FieldTest;
INSTANTIATE_TEST_SUITE_P(Field, Reals, testing::ValuesIn(all_fields()), field_label);

TEST_P(Reals, EncodeToTheNearestIntegerAndBack) {
  std::vector<double> scaled{0, 0.5, 1.5, 2.5, std::nextafter(0.5, 1.0), 0x1p52 - 0.5, 0x1p51 + 0.5, 1e-30};
  for (int bit = 0; bit < field.bits() - 2; ++bit) {
    const double fraction = mpz_class(random.get_z_bits(52)).get_d() * 0x1p-52;
    for (const double digits : {1.0, 1.5, 2 - 0x1p-52, 1 + fraction})
      scaled.push_back(std::ldexp(digits, bit));
  }
  for (std::size_t i = scaled.size(); i-- > 1;) scaled.push_back(-scaled[i]);

  for (const int scale : {0, 16, 104, -7}) {
    std::vector<double> values = scaled, decoded(scaled.size());
    for (double& value : values) value = std::ldexp(value, -scale);
    Guarded out(field, Integers(values.size()));
    encode(out, values, scale);
    ASSERT_TRUE(holds(out, [&](std::size_t i) { return mpz_class(std::nearbyint(scaled[i])); }));
    decode(decoded, out, scale);
    for (std::size_t i = 0; i < values.size(); ++i) {
      ASSERT_EQ(decoded[i], std::ldexp(std::nearbyint(scaled[i]), -scale)) << scaled[i];
      ASSERT_EQ(field.encode(values[i], scale), out.span().get(i));
    }
  }
}

TEST_P(Reals, TakeScalesThatNoDoubleHolds) {
  EXPECT_EQ(field.encode(0x3p-1074, 1074), field.from_integer(3));
  EXPECT_EQ(field.decode(field.from_integer(3), 1074), 0x3p-1074);
  EXPECT_EQ(field.encode(0, INT32_MAX), Element{});
  EXPECT_EQ(field.decode(Element{}, INT32_MIN), 0);
}

TEST_P(Reals, OutOfRangeStillGiveTheSameReducedElements) {
  const std::vector<double> values{std::nan(""), HUGE_VAL, -HUGE_VAL, 1e300, -1e300, 0x1p207, -0x1p104};
  Guarded out(field, Integers(values.size()));
  encode(out, values, 0);
  EXPECT_TRUE(holds(out, [&](std::size_t i) { return to_integer(field.encode(values[i], 0)); }));
}

TEST_P(Reals, DecodeAnyElementAsSigned) {
  for (const std::size_t size : awkward_sizes()) {
    const Integers a = size == 0 ? edges() : draw(size);
    std::vector<double> out(a.size() + 1, 7);
    decode(std::span(out).first(a.size()), Guarded(field, a), 20);
    EXPECT_EQ(out.back(), 7);
    for (std::size_t i = 0; i < a.size(); ++i) {
      const mpz_class value = 2 * a[i] < prime ? a[i] : a[i] - prime;
      ASSERT_DOUBLE_EQ(out[i], std::ldexp(value.get_d(), -20));
      ASSERT_EQ(out[i], field.decode(to_element(a[i]), 20));
    }
  }
}

TEST_P(Reals, HaveExtremesAtAnyPlace) {
  for (const std::size_t size : awkward_sizes()) {
    for (std::size_t place = 0; place < size; ++place) {
      // All have one sign, so that an empty lane would show as an extreme of 0.
      for (const int sign : {1, -1}) {
        Integers a(size, reduced(20 * sign));
        a[place] = reduced(10 * sign);
        a[(place + 1) % size] = reduced(30 * sign);
        const Extremes found = extremes(Guarded(field, a), 2);
        const double nearest = size == 1 ? 7.5 : 2.5;
        ASSERT_EQ(found.low, sign > 0 ? nearest : -7.5) << place << " of " << size;
        ASSERT_EQ(found.high, sign > 0 ? 7.5 : -nearest) << place << " of " << size;
      }
    }
  }
}

}  // namespace
}  // namespace mpcnn
