#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace mpcnn {

/// The extent of each axis of a tensor, outermost first. A scalar has none.
using Shape = std::vector<std::int64_t>;

/// The most elements that one tensor may have.
constexpr std::int64_t max_elements = std::int64_t{1} << 32;
/// The most axes that one tensor may have.
constexpr std::size_t max_rank = 8;

/// The product of the extents. If one is negative or the product exceeds `max_elements`, some larger number.
std::int64_t element_count(const Shape& shape);

/// The distance between neighbours along each axis, in row-major order.
Shape row_major_strides(const Shape& shape);

/// Like "[64, 784]".
std::string to_string(const Shape& shape);

}  // namespace mpcnn
