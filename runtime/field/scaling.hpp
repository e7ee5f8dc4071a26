#pragma once

#include <algorithm>
#include <bit>

#include "runtime/field/kernels/table.hpp"

namespace mpcnn {

/// 2^exponent. Past 2^2044 and 2^-2044, every conversion overflows or gives 0 anyway.
inline Scaling power_of_two(std::int64_t exponent) {
  const auto normal = [](std::int64_t power) { return std::bit_cast<double>((power + 1023) << 52); };
  exponent = std::clamp<std::int64_t>(exponent, -2044, 2044);
  return {normal(exponent / 2), normal(exponent - exponent / 2)};
}

}  // namespace mpcnn
