#pragma once

#include <array>
#include <cmath>

/// Arithmetic in doubles that knows nothing of the compiler. It carries derivatives forward, where the
/// compiler takes them backward, and a bound on how far fixed point may stray from each value.
namespace mpcnn::reference {

/// Every tensor has the shape [2, 3].
constexpr std::size_t elements = 6;

struct Number {
  double value = 0;
  double error = 0;
  /// With respect to each element of the input x, and what they would be if no terms cancelled.
  std::array<double, elements> slopes{}, steepness{};
};

using Tensor = std::array<Number, elements>;

struct Arithmetic {
  /// The last bit of the precision.
  double step = 0;
  /// The greatest magnitude and error so far.
  double peak = 0, worst_error = 0;
  /// Whether a comparison or a floor was too close to call, or a value too large for doubles.
  bool ambiguous = false;

  /// A value stays exact for as long as the precision holds it.
  Number finished(Number x) {
    if (x.error > 0 || std::fmod(x.value, step) != 0) x.error += 2 * step + std::abs(x.value) * 0x1p-50;
    peak = std::max(peak, std::abs(x.value) + x.error);
    for (const double steep : x.steepness) peak = std::max(peak, steep);
    if (!(std::abs(x.value) + x.error < 1e15)) ambiguous = true;
    worst_error = std::max(worst_error, x.error);
    return x;
  }

  /// A value whose derivatives by `a` and `b` are `by_a` and `by_b`.
  Number chained(double value, const Number& a, double by_a, const Number& b, double by_b) {
    Number out{value, std::abs(by_a) * a.error + std::abs(by_b) * b.error + a.error * b.error};
    for (std::size_t i = 0; i < elements; ++i) {
      out.slopes[i] = by_a * a.slopes[i] + by_b * b.slopes[i];
      out.steepness[i] = (std::abs(by_a) + 1) * a.steepness[i] + (std::abs(by_b) + 1) * b.steepness[i];
    }
    return finished(out);
  }

  Number add(const Number& a, const Number& b) { return chained(a.value + b.value, a, 1, b, 1); }
  Number subtract(const Number& a, const Number& b) { return chained(a.value - b.value, a, 1, b, -1); }
  Number multiply(const Number& a, const Number& b) {
    return chained(a.value * b.value, a, b.value, b, a.value);
  }
  Number divide(const Number& a, double b) {
    Number out = chained(a.value / b, a, 1 / b, {}, 0);
    out.error += step * (8 + std::abs(out.value));
    return out;
  }

  /// -1, 0 or 1.
  int compare(const Number& a, const Number& b) {
    const double gap = a.value - b.value, error = a.error + b.error;
    if (error > 0 && std::abs(gap) <= error + 2 * step) ambiguous = true;
    return gap < 0 ? -1 : gap > 0 ? 1 : 0;
  }

  Number floor(const Number& a) {
    compare(a, {std::round(a.value)});
    return {std::floor(a.value)};
  }

  Number where(const Number& condition, const Number& a, const Number& b) {
    Number out = compare(condition, {}) != 0 ? a : b;
    if (a.error + b.error > 0) out.error += 4 * step + std::abs(a.value - b.value) * 0x1p-50;
    for (std::size_t i = 0; i < elements; ++i) out.steepness[i] = a.steepness[i] + b.steepness[i];
    return out;
  }
};

}  // namespace mpcnn::reference
