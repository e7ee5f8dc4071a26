#include <numeric>

#include "compiler/ir/arithmetic.hpp"
#include "compiler/ir/shapes.hpp"
#include "compiler/trace/builtins.hpp"
#include "compiler/trace/tracer.hpp"
#include "runtime/prep/recipes.hpp"

namespace mpcnn {
namespace {

Shape new_shape(const Value& value) {
  Shape shape = to_integers(value, "an extent");
  check_shape(shape);
  return shape;
}

/// Distinct axes, or all of them for none.
std::vector<std::size_t> axes_of(const Shape& shape, const Value& value) {
  std::vector<std::size_t> axes(value.is_none() ? shape.size() : 0);
  std::iota(axes.begin(), axes.end(), 0);
  if (value.is_none()) return axes;
  for (const std::int64_t number : to_integers(value, "an axis")) {
    if (std::ranges::count(axes, ir::axis_of(shape, number)) > 0)
      throw Fault{fmt::format("axis {} stands twice", number), "name each once"};
    axes.push_back(ir::axis_of(shape, number));
  }
  return axes;
}

/// One number for both the height and the width, or one for each.
Shape pair_of(const Value& value, std::string_view what, std::int64_t least) {
  Shape pair = to_integers(value, what);
  if (pair.size() == 1) pair.push_back(pair[0]);
  if (pair.size() != 2 || std::ranges::min(pair) < least || std::ranges::max(pair) > max_elements)
    throw Fault{fmt::format("{} cannot be {}", what, to_string(pair)),
                fmt::format("give one number from {} on, or [height, width]", least)};
  return pair;
}

Value shape(Tracer& tracer, const Arguments& in) {
  std::vector<Value> extents;
  for (const std::int64_t extent : tensor(tracer, in[0])->shape)
    extents.push_back(integer_value(tracer.graph(), extent));
  return list_of(std::move(extents));
}

Value transpose(Tracer& tracer, const Arguments& in) {
  Node* x = tensor(tracer, in[0]);
  std::vector<std::size_t> axes = axes_of(x->shape, in[1]);
  if (in[1].is_none()) std::ranges::reverse(axes);
  if (axes.size() != x->shape.size())
    throw Fault{fmt::format("{} axes do not order a tensor of shape {}", axes.size(), to_string(x->shape)),
                "name every axis once"};
  return ir::transpose(tracer.graph(), x, axes);
}

Value concat(Tracer& tracer, const Arguments& in) {
  std::vector<Node*> parts;
  for (const Value& item : to_list(in[0], "what concat joins")) parts.push_back(tensor(tracer, item));
  if (parts.empty()) throw Fault{"there is nothing to join", "the list is empty"};
  tracer.spend(std::ssize(parts));
  return ir::concat(tracer.graph(), parts,
                    ir::axis_of(parts[0]->shape, in[1].is_none() ? 0 : to_integer(in[1], "an axis")));
}

Value sum(Tracer& tracer, const Arguments& in) {
  Node* x = tensor(tracer, in[0]);
  const std::vector<std::size_t> axes = axes_of(x->shape, in[1]);
  Node* total = ir::sum(tracer.graph(), x, axes);
  if (!in[2].is_none() && to_number(in[2], "'keepdims'") != 0) return total;
  Shape rest;
  for (std::size_t axis = 0; axis < x->shape.size(); ++axis)
    if (std::ranges::count(axes, axis) == 0) rest.push_back(x->shape[axis]);
  return ir::reshape(tracer.graph(), total, rest);
}

Value convolve(Tracer& tracer, const Arguments& in) {
  Node *images = tensor(tracer, in[0]), *weights = tensor(tracer, in[1]);
  const Shape &x = images->shape, &w = weights->shape;
  const Shape stride = in[2].is_none() ? Shape{1, 1} : pair_of(in[2], "the stride", 1);
  const Shape padding = in[3].is_none() ? Shape{0, 0} : pair_of(in[3], "the padding", 0);
  const std::string message = fmt::format("cannot convolve {} with {}", to_string(x), to_string(w));
  if (x.size() != 4 || w.size() != 4 || x[1] != w[1])
    throw Fault{
        message,
        "images are [batch, channels, height, width], and weights [filters, channels, height, width]"};
  if (w[2] > x[2] + 2 * padding[0] || w[3] > x[3] + 2 * padding[1])
    throw Fault{message, "the kernel is larger than the padded image"};
  const Convolution sizes{x[0], x[1],      x[2],      x[3],       w[0],      w[2],
                          w[3], stride[0], stride[1], padding[0], padding[1]};
  return ir::product(tracer.graph(), Bilinear::convolution(Bilinear::Kind::convolution, sizes), images,
                     weights, sizes.result_shape());
}

Value random_bits(Tracer& tracer, const Arguments& in) {
  Graph& graph = tracer.graph();
  const double odds = to_number(in[1], "a probability");
  if (odds < 0 || odds > 1)
    throw Fault{fmt::format("a probability cannot be {}", odds), "it runs from 0 to 1"};
  if (odds == 0 || odds == 1) return ir::broadcast(graph, ir::constant(graph, odds, true), new_shape(in[0]));
  const std::int64_t threshold =
      std::clamp<std::int64_t>(std::llround(std::ldexp(odds, odds_bits)), 1, (1 << odds_bits) - 1);
  return graph.add({.op = Op::random_bits,
                    .attributes = {threshold},
                    .shape = new_shape(in[0]),
                    .range = {0, 1},
                    .integer = true,
                    .secret = true,
                    .precision = graph.context.precision});
}

template <Unary Function>
Value public_function(Tracer& tracer, const Arguments& in) {
  return ir::unary(tracer.graph(), Function, to_public(tracer.graph(), in[0], "the argument"));
}

/// z, if the argument is z * (z > 0). Pooling and dropout can then go before the ReLU, on fewer values.
Value relu_operand(Tracer& tracer, const Arguments& in) {
  Node* x = tensor(tracer, in[0]);
  if (x->op != Op::multiply || !tracer.graph().takes_shortcuts) return {};
  const Node* sign = x->operands[1];
  const bool is_relu = sign->op == Op::unary && static_cast<Unary>(sign->attributes[0]) == Unary::positive &&
                       sign->operands[0] == x->operands[0];
  if (is_relu) x->bypassed = true;
  return is_relu ? Value{x->operands[0]} : Value{};
}

}  // namespace

Node* tensor(Tracer& tracer, const Value& value) { return to_tensor(tracer.graph(), value, "the argument"); }

std::span<const Builtin> array_builtins() {
  static const std::vector<Builtin> table{
      {"shape", {"x"}, 1, shape},
      {"reshape",
       {"x", "shape"},
       2,
       [](Tracer& t, const Arguments& in) -> Value {
         return ir::reshape(t.graph(), tensor(t, in[0]), to_integers(in[1], "an extent"));
       }},
      {"broadcast",
       {"x", "shape"},
       2,
       [](Tracer& t, const Arguments& in) -> Value {
         return ir::broadcast(t.graph(), tensor(t, in[0]), new_shape(in[1]));
       }},
      {"transpose", {"x", "axes"}, 1, transpose},
      {"concat", {"parts", "axis"}, 1, concat},
      {"windows",
       {"x", "size", "stride"},
       3,
       [](Tracer& t, const Arguments& in) -> Value {
         return ir::windows(t.graph(), tensor(t, in[0]), pair_of(in[1], "a window", 1),
                            pair_of(in[2], "the stride", 1));
       }},
      {"sum", {"x", "axis", "keepdims"}, 1, sum},
      {"where",
       {"condition", "a", "b"},
       3,
       [](Tracer& t, const Arguments& in) -> Value {
         Node *condition = tensor(t, in[0]), *a = tensor(t, in[1]);
         return ir::where(t.graph(), condition, a, tensor(t, in[2]));
       }},
      {"floor",
       {"x"},
       1,
       [](Tracer& t, const Arguments& in) -> Value {
         return ir::unary(t.graph(), Unary::floor, tensor(t, in[0]));
       }},
      {"convolve", {"images", "weights", "stride", "padding"}, 2, convolve},
      {"arange",
       {"count"},
       1,
       [](Tracer& t, const Arguments& in) -> Value {
         return ir::iota(t.graph(), to_integer(in[0], "the count", 1, max_elements));
       }},
      {"uniform",
       {"shape"},
       1,
       [](Tracer& t, const Arguments& in) -> Value {
         return t.graph().add(
             {.op = Op::uniform, .attributes = {t.next_salt()}, .shape = new_shape(in[0]), .range = {0, 1}});
       }},
      {"random_bits", {"shape", "probability"}, 2, random_bits},
      {"_public_exp", {"x"}, 1, public_function<Unary::exp>},
      {"_public_log", {"x"}, 1, public_function<Unary::log>},
      {"_public_sqrt", {"x"}, 1, public_function<Unary::sqrt>},
      {"_relu_operand", {"x"}, 1, relu_operand},
  };
  return table;
}

}  // namespace mpcnn
