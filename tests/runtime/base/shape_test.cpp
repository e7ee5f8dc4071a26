#include "runtime/base/shape.hpp"

#include <gtest/gtest.h>

namespace mpcnn {
namespace {

TEST(Shapes, Example) {
  const Shape images{64, 28, 28};
  EXPECT_EQ(element_count(images), 50176);
  EXPECT_EQ(row_major_strides(images), (Shape{784, 28, 1}));
  EXPECT_EQ(to_string(images), "[64, 28, 28]");
}

TEST(Shapes, AScalarHasNoAxesAndOneElement) {
  EXPECT_EQ(element_count({}), 1);
  EXPECT_EQ(row_major_strides({}), Shape{});
  EXPECT_EQ(to_string(Shape{}), "[]");
}

TEST(Shapes, CountsNeverWrap) {
  EXPECT_EQ(element_count({3, 0}), 0);
  EXPECT_EQ(element_count({65536, 65536}), max_elements);
  for (const Shape& shape :
       {Shape{65536, 65537}, {-1}, {-2, -2}, {max_elements, max_elements}, {2, INT64_MAX}}) {
    EXPECT_GT(element_count(shape), max_elements) << to_string(shape);
  }
}

}  // namespace
}  // namespace mpcnn
