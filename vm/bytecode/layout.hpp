#pragma once

#include <span>

#include "runtime/base/shape.hpp"

namespace mpcnn {

/// A walk through a flat tensor: element [i, j, ...] of the walk lies at offset + i * strides[0] + ... It
/// describes slices, transpositions, broadcasts (a stride of 0) and sliding windows alike. `view` reads along
/// it. `scatter` adds along it into zeros, which makes sums, padding and the gradient of every view.
struct Layout {
  std::int64_t offset = 0;
  Shape extents;
  Shape strides;

  /// The offset, and then each extent with its stride. Throws unless it stays inside `target` elements.
  static Layout from_code(std::span<const std::int64_t> code, std::int64_t target);
  std::vector<std::int64_t> code() const;

  std::int64_t size() const { return element_count(extents); }
  /// The same walk with the fewest axes, and at least one.
  Layout merged() const;
  /// Whether it visits all of `target` elements in order.
  bool is_identity(std::int64_t target) const;
  /// A bound on how often it visits one place.
  std::int64_t multiplicity() const;

  /// Calls run(first element of the walk, its place) for each run along the last axis.
  template <typename Run>
  void for_each_run(const Run& run) const {
    const std::size_t last = extents.size() - 1;
    const std::int64_t total = size();
    Shape index(last);
    std::int64_t place = offset;
    for (std::int64_t first = 0; first < total; first += extents[last]) {
      run(first, place);
      for (std::size_t axis = last; axis-- > 0;) {
        place += strides[axis];
        if (++index[axis] < extents[axis]) break;
        place -= strides[axis] * extents[axis];
        index[axis] = 0;
      }
    }
  }
};

}  // namespace mpcnn
