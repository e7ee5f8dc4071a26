#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <random>
#include <vector>

#include "runtime/base/shape.hpp"

/// Tensors of doubles, with the plainest possible definitions of what NumPy does.
namespace mpcnn::reference {

using Values = std::vector<double>;
using Index = Shape;

struct Array {
  Shape shape;
  Values values;

  /// Counts from the last axis, and repeats an axis of 1, as broadcasting does.
  double operator()(const Index& index) const {
    std::int64_t place = 0;
    for (std::size_t axis = 0; axis < shape.size(); ++axis)
      place = place * shape[axis] + (shape[axis] == 1 ? 0 : index[index.size() - shape.size() + axis]);
    return values[place];
  }
};

inline Array list(const Values& values) { return {{std::ssize(values)}, values}; }
inline Array number(double value) { return {{}, {value}}; }

inline Array build(const Shape& shape, const std::function<double(const Index&)>& element) {
  Array out{shape, Values(element_count(shape))};
  Index index(shape.size());
  for (double& value : out.values) {
    value = element(index);
    for (std::size_t axis = shape.size(); axis-- > 0 && ++index[axis] == shape[axis];) index[axis] = 0;
  }
  return out;
}

inline Array each(Array a, const std::function<double(double)>& function) {
  for (double& value : a.values) value = function(value);
  return a;
}

inline Array each(const Array& a, const Array& b, const std::function<double(double, double)>& function) {
  Shape shape(std::max(a.shape.size(), b.shape.size()), 1);
  for (const Shape& own : {a.shape, b.shape})
    for (std::size_t i = 1; i <= own.size(); ++i)
      shape[shape.size() - i] = std::max(shape[shape.size() - i], own[own.size() - i]);
  return build(shape, [&](const Index& index) { return function(a(index), b(index)); });
}

inline Array operator+(const Array& a, const Array& b) { return each(a, b, std::plus{}); }
inline Array operator-(const Array& a, const Array& b) { return each(a, b, std::minus{}); }
inline Array operator*(const Array& a, const Array& b) { return each(a, b, std::multiplies{}); }
inline Array operator/(const Array& a, const Array& b) { return each(a, b, std::divides{}); }

/// Applies `function` to the values that differ only along `axes`, in row-major order.
inline Array reduce(const Array& a, const Shape& axes, bool keepdims,
                    const std::function<double(const Values&)>& function) {
  Shape kept = a.shape, dropped;
  for (std::int64_t axis = 0; axis < std::ssize(kept); ++axis)
    if (std::ranges::count(axes, axis) > 0)
      kept[axis] = 1;
    else
      dropped.push_back(kept[axis]);
  double count = 0;
  const Array places = build(kept, [&](const Index&) { return count++; });
  std::vector<Values> groups(places.values.size());
  build(a.shape, [&](const Index& index) {
    return groups[static_cast<std::size_t>(places(index))].emplace_back(a(index));
  });
  Array out = each(places, [&](double place) { return function(groups[static_cast<std::size_t>(place)]); });
  out.shape = keepdims ? kept : dropped;
  return out;
}

/// By Kahan's summation, since some results are held to the last bits of a double.
inline double total(const Values& values) {
  long double sum = 0, lost = 0;
  for (const double value : values) {
    const long double term = value - lost, next = sum + term;
    lost = (next - sum) - term;
    sum = next;
  }
  return static_cast<double>(sum);
}

inline Array on_grid(const Array& a, int fraction) {
  return each(a, [&](double x) { return std::ldexp(std::round(std::ldexp(x, fraction)), -fraction); });
}

/// The same numbers on every machine.
class Draws {
 public:
  double between(double low, double high) {
    return low + (high - low) * std::ldexp(static_cast<double>(engine_() >> 11), -53);
  }
  Array between(const Shape& shape, double low, double high) {
    return build(shape, [&](const Index&) { return between(low, high); });
  }
  double sign() { return between(0, 1) < 0.5 ? -1 : 1; }

 private:
  std::mt19937_64 engine_{2024};
};

}  // namespace mpcnn::reference
