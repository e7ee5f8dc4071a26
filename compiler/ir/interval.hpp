#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

namespace mpcnn {

/// The values that a tensor's elements can take. Either end may be infinite.
struct Interval {
  double low = 0;
  double high = 0;

  static Interval everything() { return around(std::numeric_limits<double>::infinity()); }
  static Interval around(double bound) { return {-bound, bound}; }

  bool single() const { return low == high; }
  bool contains(const Interval& other) const { return low <= other.low && other.high <= high; }
  double bound() const { return std::max(-low, high); }
  bool finite() const { return std::isfinite(bound()); }
  /// The least n with every magnitude below 2^n.
  int bits() const { return bound() == 0 ? 0 : finite() ? std::ilogb(bound()) + 1 : 2000; }

  bool operator==(const Interval&) const = default;
};

inline Interval hull(const Interval& a, const Interval& b) {
  return {std::min(a.low, b.low), std::max(a.high, b.high)};
}
inline Interval operator+(const Interval& a, const Interval& b) { return {a.low + b.low, a.high + b.high}; }
inline Interval operator-(const Interval& a, const Interval& b) { return {a.low - b.high, a.high - b.low}; }

inline Interval operator*(const Interval& a, const Interval& b) {
  const auto times = [](double x, double y) { return x == 0 || y == 0 ? 0 : x * y; };
  const auto [low, high] =
      std::minmax({times(a.low, b.low), times(a.low, b.high), times(a.high, b.low), times(a.high, b.high)});
  return {low, high};
}

inline Interval operator*(const Interval& a, double factor) { return a * Interval{factor, factor}; }

inline Interval operator/(const Interval& a, const Interval& b) {
  if (b.contains({}) || !a.finite()) return Interval::everything();
  const auto [low, high] = std::minmax({a.low / b.low, a.low / b.high, a.high / b.low, a.high / b.high});
  return {low, high};
}

}  // namespace mpcnn
