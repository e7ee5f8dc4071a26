#include "compiler/ir/arithmetic.hpp"

#include "compiler/ir/shapes.hpp"

namespace mpcnn::ir {
namespace {

Node* checked_constant(Graph& graph, Node node) {
  if (node.range.single() && !node.range.finite())
    throw Fault{"this number is infinite", "it is too large, or comes from a logarithm of 0"};
  return graph.add(std::move(node));
}

/// A public value of unknown size may meet a secret only within the precision, which the VM enforces.
Node* tamed(Graph& graph, Node* a, const Node* other) {
  if (a->secret || !other->secret || a->range.finite()) return a;
  const Interval limits = graph.context.precision.limits();
  return assume(graph, a,
                {std::clamp(a->range.low, limits.low, 0.0), std::clamp(a->range.high, 0.0, limits.high)});
}

/// A node on two operands of one shape, whose range is still to be set.
Node paired(Graph& graph, Op op, Node* a, Node* b) {
  const Shape shape = common_shape(a->shape, b->shape);
  return {
      .op = op,
      .operands = {broadcast(graph, tamed(graph, a, b), shape), broadcast(graph, tamed(graph, b, a), shape)},
      .shape = shape,
      .integer = a->integer && b->integer};
}

/// The current precision, or that of a secret operand where it is finer or wider.
Precision widest(const Graph& graph, const std::vector<Node*>& operands) {
  Precision precision = graph.context.precision;
  for (const Node* operand : operands)
    if (operand->secret)
      precision = {std::max(precision.integer, operand->precision.integer),
                   std::max(precision.fraction, operand->precision.fraction)};
  return precision;
}

/// a - b, whatever its size.
Node* difference(Graph& graph, Node* a, Node* b) {
  Node node = paired(graph, Op::subtract, a, b);
  node.range = node.operands[0]->range - node.operands[1]->range;
  node.precision = widest(graph, node.operands);
  return graph.add(std::move(node));
}

/// The least range around this one whose ends have so many bits after the point.
Interval rounded_out(const Interval& range, int fraction) {
  return {std::ldexp(std::floor(std::ldexp(range.low, fraction)), -fraction),
          std::ldexp(std::ceil(std::ldexp(range.high, fraction)), -fraction)};
}

/// Two secrets are rounded before they are multiplied, and one factor magnifies the other's rounding.
Interval product_range(const Node* a, const Node* b) {
  if (!a->secret || !b->secret) return a->range * b->range;
  return rounded_out(a->range, a->precision.fraction) * rounded_out(b->range, b->precision.fraction);
}

Interval binary_range(Binary function, const Interval& a, const Interval& b) {
  if (a.single() && b.single()) {
    const double value = evaluate(function, a.low, b.low);
    if (std::isnan(value))
      throw Fault{"this has no value", "it divides by 0, or takes a root of a negative number"};
    return {value, value};
  }
  if (function == Binary::modulo && b.low > 0) return {0, b.high};
  if (function != Binary::power || a.low <= 0) return Interval::everything();
  Interval range{std::numeric_limits<double>::infinity(), 0};
  for (const double x : {a.low, a.high})
    for (const double y : {b.low, b.high}) {
      const double corner = evaluate(function, x, y);
      if (std::isnan(corner)) return Interval::everything();
      range = hull(range, {corner, corner});
    }
  return range.finite() ? range : Interval{0, range.high};
}

}  // namespace

Node* bounded(Graph& graph, Node node) {
  node.precision = graph.context.precision;
  const bool secret = std::ranges::any_of(node.operands, &Node::secret);
  const Interval limits = node.precision.limits();
  if (secret && !limits.contains(node.range)) {
    const Interval both{std::max(limits.low, node.range.low), std::min(limits.high, node.range.high)};
    node.range = both.low < both.high ? both : limits;
    node.trust = Node::Trust::precision;
  }
  return checked_constant(graph, std::move(node));
}

Node* constant(Graph& graph, double value, bool integer) {
  return checked_constant(graph, {.op = Op::constant, .range = {value, value}, .integer = integer});
}

Node* iota(Graph& graph, std::int64_t size) {
  return graph.add(
      {.op = Op::iota, .shape = {size}, .range = {0, static_cast<double>(size - 1)}, .integer = true});
}

Node* add(Graph& graph, Node* a, Node* b) {
  Node node = paired(graph, Op::add, a, b);
  node.range = node.operands[0]->range + node.operands[1]->range;
  return bounded(graph, std::move(node));
}

Node* subtract(Graph& graph, Node* a, Node* b) {
  Node node = paired(graph, Op::subtract, a, b);
  node.range = node.operands[0]->range - node.operands[1]->range;
  return bounded(graph, std::move(node));
}

Node* multiply(Graph& graph, Node* a, Node* b) {
  Node node = paired(graph, Op::multiply, a, b);
  node.range = product_range(node.operands[0], node.operands[1]);
  if (a == b) node.range.low = std::max(node.range.low, 0.0);
  return bounded(graph, std::move(node));
}

Node* negate(Graph& graph, Node* a) { return difference(graph, constant(graph, 0, true), a); }

Node* divide(Graph& graph, Node* a, Node* b) {
  if (b->known() && b->range.low == 0) throw Fault{"division by 0", "the divisor is 0 here"};
  const Shape shape = common_shape(a->shape, b->shape);
  if (a->secret) {
    Node node = paired(graph, Op::multiply, a, divide(graph, constant(graph, 1, true), b));
    node.attributes = {1};
    node.range = a->range / b->range;
    return bounded(graph, std::move(node));
  }
  return bounded(graph, {.op = Op::divide,
                         .operands = {broadcast(graph, a, shape), broadcast(graph, b, shape)},
                         .shape = shape,
                         .range = a->range / b->range});
}

Node* binary(Graph& graph, Binary function, Node* a, Node* b) {
  Node node = paired(graph, Op::binary, a, b);
  node.attributes = {static_cast<std::int64_t>(function)};
  node.range = binary_range(function, a->range, b->range);
  node.integer = node.integer && (function != Binary::power || b->range.low >= 0);
  return bounded(graph, std::move(node));
}

Node* unary(Graph& graph, Unary function, Node* a) {
  if (function == Unary::floor && a->integer) return detach(graph, a);
  // Each of the functions rises. A secret is rounded first, which may carry it to the next whole number.
  const double slack = a->secret && !a->integer ? std::ldexp(1, -a->precision.fraction) : 0;
  const Interval range{evaluate(function, a->range.low - slack), evaluate(function, a->range.high + slack)};
  if (a->known() && std::isnan(range.low)) throw Fault{"this has no value", "the argument is negative"};
  return checked_constant(graph, {.op = Op::unary,
                                  .operands = {a},
                                  .attributes = {static_cast<std::int64_t>(function)},
                                  .shape = a->shape,
                                  .range = range,
                                  .integer = function == Unary::floor || function >= Unary::nonnegative,
                                  .precision = graph.context.precision});
}

Node* greater(Graph& graph, Node* a, Node* b, bool strict) {
  const bool against_zero = b->known() && b->range.low == 0 && common_shape(a->shape, b->shape) == a->shape;
  return unary(graph, strict ? Unary::positive : Unary::nonnegative,
               against_zero ? a : difference(graph, a, b));
}

Node* not_equal(Graph& graph, Node* a, Node* b) {
  // Both signs must see the same rounding of the difference.
  Node* gap = difference(graph, a, b);
  gap = round(graph, gap, gap->precision.fraction);
  Node* equal = difference(graph, unary(graph, Unary::nonnegative, gap), unary(graph, Unary::positive, gap));
  if (!equal->range.single()) equal->range = {0, 1};
  return difference(graph, constant(graph, 1, true), equal);
}

Node* truth(Graph& graph, Node* a) {
  if (a->integer && Interval{0, 1}.contains(a->range)) return a;
  return not_equal(graph, a, constant(graph, 0, true));
}

Node* where(Graph& graph, Node* condition, Node* a, Node* b) {
  if (condition->known()) {
    const Shape shape = common_shape(condition->shape, common_shape(a->shape, b->shape));
    return broadcast(graph, condition->range.low != 0 ? a : b, shape);
  }
  a = tamed(graph, a, condition);
  b = tamed(graph, b, condition);
  Node* gap = difference(graph, a, b);
  Node chosen = paired(graph, Op::multiply, truth(graph, condition), gap);
  chosen.range = hull(gap->range, {});
  chosen.precision = gap->precision;
  Node node = paired(graph, Op::add, b, graph.add(std::move(chosen)));
  node.range = hull(a->range, b->range);
  node.precision = gap->precision;
  if (!node.range.finite() && std::ranges::any_of(node.operands, &Node::secret))
    return bounded(graph, std::move(node));
  return graph.add(std::move(node));
}

Node* product(Graph& graph, const Bilinear& map, Node* a, Node* b, Shape shape) {
  a = tamed(graph, a, b);
  b = tamed(graph, b, a);
  Interval range = product_range(a, b) * static_cast<double>(map.terms());
  if (map.kind() > Bilinear::Kind::matrix) range = hull(range, {});  // Padding leaves terms out.
  return bounded(graph, {.op = Op::product,
                         .operands = {a, b},
                         .attributes = map.code(),
                         .shape = std::move(shape),
                         .range = range,
                         .integer = a->integer && b->integer});
}

Node* matmul(Graph& graph, Node* a, Node* b) {
  const std::string message =
      fmt::format("cannot multiply {} by {}", to_string(a->shape), to_string(b->shape));
  if (a->shape.empty() || b->shape.empty())
    throw Fault{message, "@ needs an axis on each side; use * for a number"};
  const std::int64_t inner = a->shape.back(), columns = b->shape.size() == 1 ? 1 : b->shape.back();
  const std::int64_t right_rows = b->shape.size() == 1 ? b->shape[0] : b->shape[b->shape.size() - 2];
  if (inner != right_rows)
    throw Fault{message,
                fmt::format("the left side has {} columns, and the right side {} rows", inner, right_rows)};

  Shape shape(a->shape.begin(), a->shape.end() - 1);
  std::int64_t count = 1, rows = a->size() / inner;
  if (b->shape.size() > 2) {
    const bool vector = a->shape.size() == 1;
    rows = vector ? 1 : shape.back();
    shape =
        common_shape({shape.begin(), shape.end() - (vector ? 0 : 1)}, {b->shape.begin(), b->shape.end() - 2});
    count = element_count(shape);
    const auto stacked = [&](std::int64_t height, std::int64_t width) {
      Shape all = shape;
      all.insert(all.end(), {height, width});
      return all;
    };
    a = broadcast(graph, a, stacked(rows, inner));
    b = broadcast(graph, b, stacked(inner, columns));
    if (!vector) shape.push_back(rows);
  }
  if (b->shape.size() > 1) shape.push_back(columns);
  check_shape(shape);

  // The kernels read a transposed matrix as it is, so no copy is made of it.
  Node* left = count == 1 && graph.takes_shortcuts ? untransposed(a) : nullptr;
  Node* right = count == 1 && graph.takes_shortcuts ? untransposed(b) : nullptr;
  if (left != nullptr) a->bypassed = true;
  if (right != nullptr) b->bypassed = true;
  const MatrixSizes sizes{static_cast<std::size_t>(rows), static_cast<std::size_t>(inner),
                          static_cast<std::size_t>(columns), left != nullptr, right != nullptr};
  return product(graph, Bilinear::matrix(count, sizes), left != nullptr ? left : a,
                 right != nullptr ? right : b, shape);
}

Node* assume(Graph& graph, Node* a, Interval range) {
  const Interval both{std::max(range.low, a->range.low), std::min(range.high, a->range.high)};
  const bool proven = range.contains(a->range);
  return graph.add({.op = Op::alias,
                    .operands = {a},
                    .shape = a->shape,
                    .range = proven || both.low < both.high ? both
                             : a->known()                   ? a->range
                                                            : range,
                    .integer = a->integer,
                    .precision = a->precision,
                    .trust = proven ? Node::Trust::proven : Node::Trust::promise});
}

Node* round(Graph& graph, Node* a, int fraction) {
  if (!a->secret || (a->integer && fraction >= 0)) return a;
  return graph.add({.op = Op::round,
                    .operands = {a},
                    .shape = a->shape,
                    .range = rounded_out(a->range, fraction),
                    .integer = a->integer,
                    .precision = {a->precision.integer, fraction}});
}

}  // namespace mpcnn::ir
