// Single elements, the choice of a kernel, and the storage of vectors.

#include <cstdlib>
#include <cstring>
#include <thread>

#include "runtime/base/error.hpp"
#include "runtime/field/pool.hpp"
#include "tests/runtime/field/reference.hpp"

namespace mpcnn {
namespace {

TEST(Fields, Example) {
  const Field& field = Field::of(104);
  const Element product = field.multiply(field.encode(1.5, 16), field.encode(-2.25, 16));
  EXPECT_EQ(field.decode(product, 32), -3.375);
}

TEST(Fields, ComeInTwoSizes) {
  EXPECT_EQ(Field::of(104).bytes(), 13);
  EXPECT_EQ(Field::of(208).bytes(), 26);
  for (const int bits : {0, 52, 128, 156, -104}) EXPECT_THROW(Field::of(bits), Error);
}

TEST(Fields, TakeTheirKernelFromTheEnvironment) {
  const char* variable = "MPCNN_KERNEL";
  const char* set = std::getenv(variable);
  const std::string before = set != nullptr ? set : "";
  unsetenv(variable);
  EXPECT_EQ(default_kernel(), available_kernels().back());
  for (const Kernel kernel : available_kernels()) {
    setenv(variable, std::string(kernel_name(kernel)).c_str(), 1);
    EXPECT_EQ(Field::of(208).kernel(), kernel);
  }
  setenv(variable, "abacus", 1);
  EXPECT_THROW(default_kernel(), Error);
  setenv(variable, before.c_str(), 1);
}

using Elements = FieldTest;
INSTANTIATE_TEST_SUITE_P(Field, Elements, testing::ValuesIn(all_fields()), field_label);

TEST_P(Elements, LiveModuloAPrime) {
  EXPECT_NE(mpz_probab_prime_p(prime.get_mpz_t(), 30), 0);
  EXPECT_EQ(field.from_integer(-1), to_element(prime - 1));
}

TEST_P(Elements, AddSubtractAndMultiply) {
  const Integers values = edges();
  for (const mpz_class& a : values) {
    for (const mpz_class& b : values) {
      ASSERT_EQ(field.add(to_element(a), to_element(b)), to_element(reduced(a + b)));
      ASSERT_EQ(field.subtract(to_element(a), to_element(b)), to_element(reduced(a - b)));
      ASSERT_EQ(field.multiply(to_element(a), to_element(b)), to_element(reduced(a * b)));
    }
  }
}

TEST_P(Elements, ComeFromAnyInteger) {
  for (const std::int64_t value :
       std::vector<std::int64_t>{0, 1, -1, 1L << 52, -(1L << 52), (1L << 52) - 1, INT64_MAX, INT64_MIN}) {
    EXPECT_EQ(field.from_integer(value), to_element(reduced(value))) << value;
  }
}

TEST(Vectors, AlignTheirLimbsAndKeepThemApartInTheCache) {
  for (const std::size_t size : {1, 9, 128, 256, 511, 512, 784, 1 << 16}) {
    Vector vector(Field::of(208), size);
    EXPECT_GE(vector.span().stride, size);
    for (int l = 0; l < max_limbs; ++l) {
      EXPECT_EQ(reinterpret_cast<std::uintptr_t>(vector.span().limb(l)) % 64, 0);
      EXPECT_TRUE(l == 0 || (vector.span().limb(l) - vector.span().data) % 512 != 0) << size;
    }
  }
}

TEST(Vectors, MoveAndAreCopiedOnRequest) {
  const Field& field = Field::of(104);
  std::vector<Vector> slots(2);
  slots[0] = Vector::zeros(field, 3);
  slots[0].set(1, field.from_integer(-7));
  const Vector part = Vector::copy_of(slots[0].slice(1, 2));
  slots[1] = std::move(slots[0]);
  EXPECT_FALSE(slots[0].present());
  EXPECT_EQ(slots[1].get(1), field.from_integer(-7));
  slots[1].set(1, Element{});
  EXPECT_EQ(part.get(0), field.from_integer(-7));
  EXPECT_EQ(part.get(1), Element{});
  EXPECT_TRUE(Vector(field, 0).present());
}

TEST(Vectors, RefuseImpossibleSizes) {
  for (const std::size_t size : {SIZE_MAX, SIZE_MAX / 16 + 1, std::size_t{1} << 47}) {
    EXPECT_THROW(Vector(Field::of(104), size), std::bad_alloc);
  }
}

TEST(Pools, HandOutTheSameMemoryAgain) {
  Pool pool(64 << 20);
  for (const std::size_t bytes : {0, 160, 161, 256, 257, 1000, 4096, 3 << 20}) {
    void* first = pool.acquire(bytes);
    const std::size_t idle = pool.idle_bytes();
    pool.release(first, bytes);
    EXPECT_GE(pool.idle_bytes() - idle, bytes);
    void* second = pool.acquire(bytes);
    EXPECT_EQ(second, first);
    pool.release(second, bytes);
  }
}

TEST(Pools, FreeTheStalestMemoryPastTheirLimit) {
  Pool pool(8192);
  for (const std::size_t bytes : {4096, 1024, 2048, 3072, 10000}) pool.release(pool.acquire(bytes), bytes);
  EXPECT_EQ(pool.idle_bytes(), 1024 + 2048 + 3072);
}

TEST(Pools, ServeManyThreads) {
  Pool pool(4096);
  const auto work = [&pool](int mark) {
    for (std::size_t i = 0; i < 5000; ++i) {
      const std::size_t bytes = 1 + i * 37 % 2000;
      auto* memory = static_cast<char*>(std::memset(pool.acquire(bytes), mark, bytes));
      EXPECT_TRUE(memory[0] == mark && memory[bytes - 1] == mark);
      pool.release(memory, bytes);
    }
  };
  std::thread other(work, 1);
  work(2);
  other.join();
  EXPECT_LE(pool.idle_bytes(), 4096);
}

}  // namespace
}  // namespace mpcnn
