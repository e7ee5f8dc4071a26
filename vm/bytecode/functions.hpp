#pragma once

#include <cstdint>

/// Arithmetic on public numbers. Every party must get the very same bits, so it uses only operations that
/// IEEE 754 defines exactly, and nothing whose rounding is up to a maths library. The values of the enums are
/// part of the bytecode format.
namespace mpcnn {

enum class Unary : std::uint8_t { floor, exp, log, sqrt, nonnegative, positive };
enum class Binary : std::uint8_t { add, subtract, multiply, divide, modulo, power };

constexpr std::int64_t unary_count = 6;
constexpr std::int64_t binary_count = 6;

double evaluate(Unary function, double x);
/// `modulo` has the sign of y, as in Python.
double evaluate(Binary function, double x, double y);

}  // namespace mpcnn
