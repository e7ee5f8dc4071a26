#pragma once

#include "runtime/base/shape.hpp"
#include "runtime/data/elements.hpp"

namespace mpcnn {

/// What the start of a binary file says about the numbers that fill the rest of it.
struct ArrayHeader {
  ElementType type;
  Shape shape;
  /// Whether the first axis varies fastest, as in Fortran.
  bool column_major = false;
};

}  // namespace mpcnn
