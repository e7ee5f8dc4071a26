#pragma once

#include <gmpxx.h>
#include <gtest/gtest.h>

#include <functional>
#include <string>
#include <vector>

#include "runtime/field/arithmetic.hpp"

/// The field's tests compare every kernel with GMP.
namespace mpcnn {

using Integers = std::vector<mpz_class>;

mpz_class two_to(int exponent);
mpz_class to_integer(const Element& element);
Element to_element(const mpz_class& value);

/// Elements at an odd place in a vector, between guards. The test fails if a guard has changed by the end.
class Guarded {
 public:
  Guarded(const Field& field, const Integers& values);
  ~Guarded();

  Span span() { return vector_.slice(offset_, size_); }
  operator Span() { return span(); }
  operator ConstSpan() { return span(); }

 private:
  std::size_t offset_;
  std::size_t size_;
  Vector vector_;
};

/// A test that runs in each field with each available kernel.
class FieldTest : public testing::TestWithParam<const Field*> {
 protected:
  FieldTest();

  mpz_class reduced(const mpz_class& value) const;
  /// Numbers where carries go wrong: about 0, p and p / 2, and with limbs that are empty or full.
  Integers edges() const;
  /// Uniform elements, with edge values among them.
  Integers draw(std::size_t size);
  /// Whether element `i` is expected(i) modulo p, and is stored in reduced form.
  testing::AssertionResult holds(ConstSpan actual,
                                 const std::function<mpz_class(std::size_t)>& expected) const;

  const Field& field = *GetParam();
  const mpz_class prime;
  gmp_randclass random{gmp_randinit_lc_2exp_size, 128};
};

/// Sizes on both sides of every block's edge.
std::vector<std::size_t> awkward_sizes();

std::vector<const Field*> all_fields();
std::string field_label(const testing::TestParamInfo<const Field*>& info);
/// Keeps addresses out of the names that CTest shows.
void PrintTo(const Field* field, std::ostream* out);

}  // namespace mpcnn
