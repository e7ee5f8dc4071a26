#include "vm/bytecode/functions.hpp"

#include <cmath>
#include <limits>
#include <numbers>

namespace mpcnn {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();

double exponential(double x) {
  if (!(std::abs(x) < 746)) return x > 0 ? infinity : x < 0 ? 0 : x;
  // x = k ln 2 + r. The first part of ln 2 has so few bits that k times it is exact.
  constexpr double ln2_high = 0x1.62e42p-1, ln2_low = 0x1.fdf473de6af28p-22;
  const double k = std::floor(x * std::numbers::log2e + 0.5);
  const double r = (x - k * ln2_high) - k * ln2_low;
  double sum = 1;
  for (int n = 14; n > 0; --n) sum = 1 + sum * r / n;
  return std::ldexp(sum, static_cast<int>(k));
}

double logarithm(double x) {
  if (!(x > 0) || x == infinity) return x == 0 ? -infinity : x > 0 ? x : std::nan("");
  int exponent = 0;
  double m = std::frexp(x, &exponent);
  if (m < std::numbers::sqrt2 / 2) {
    m *= 2;
    --exponent;
  }
  // ln m = 2 atanh(s).
  const double s = (m - 1) / (m + 1);
  double sum = 0;
  for (int n = 25; n > 0; n -= 2) sum = 1.0 / n + sum * s * s;
  return 2 * s * sum + exponent * std::numbers::ln2;
}

double power(double x, double y) {
  if (y != std::floor(y)) return exponential(y * logarithm(x));
  if (std::abs(y) > 0x1p31)
    return (x < 0 && std::abs(std::fmod(y, 2)) == 1 ? -1 : 1) * exponential(y * logarithm(std::abs(x)));
  double result = 1;
  for (auto n = static_cast<std::uint64_t>(std::abs(y)); n > 0; n /= 2, x *= x)
    if (n % 2 == 1) result *= x;
  return y < 0 ? 1 / result : result;
}

double modulo(double x, double y) {
  const double rest = std::fmod(x, y);
  return rest != 0 && (rest < 0) != (y < 0) ? rest + y : rest;
}

}  // namespace

double evaluate(Unary function, double x) {
  switch (function) {
    case Unary::floor:
      return std::floor(x);
    case Unary::exp:
      return exponential(x);
    case Unary::log:
      return logarithm(x);
    case Unary::sqrt:
      return std::sqrt(x);
    case Unary::nonnegative:
      return x >= 0 ? 1 : 0;
    case Unary::positive:
      break;
  }
  return x > 0 ? 1 : 0;
}

double evaluate(Binary function, double x, double y) {
  switch (function) {
    case Binary::add:
      return x + y;
    case Binary::subtract:
      return x - y;
    case Binary::multiply:
      return x * y;
    case Binary::divide:
      return x / y;
    case Binary::modulo:
      return modulo(x, y);
    case Binary::power:
      break;
  }
  return power(x, y);
}

}  // namespace mpcnn
