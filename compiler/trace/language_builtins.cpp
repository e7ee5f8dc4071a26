#include "compiler/ir/arithmetic.hpp"
#include "compiler/ir/constants.hpp"
#include "compiler/ir/gradient.hpp"
#include "compiler/ir/shapes.hpp"
#include "compiler/trace/builtins.hpp"
#include "compiler/trace/tracer.hpp"
#include "vm/bytecode/fields.hpp"

namespace mpcnn {
namespace {

Value flag(Tracer& tracer, bool value) { return integer_value(tracer.graph(), value ? 1 : 0); }

/// A list's items, or the one value, as tensors.
std::vector<Node*> tensors(Tracer& tracer, const Value& value) {
  std::vector<Node*> nodes;
  for (const Value& item : value.as<List>() != nullptr ? **value.as<List>() : Arguments{value})
    nodes.push_back(tensor(tracer, item));
  tracer.spend(std::ssize(nodes) / 8);
  return nodes;
}

Value long_list(Tracer& tracer, std::vector<Value> items) {
  if (items.size() > max_list_items)
    throw Fault{fmt::format("a list is past the limit of {} items", max_list_items), "use a tensor"};
  tracer.spend(std::ssize(items) / 8);
  return list_of(std::move(items));
}

Value length(Tracer& tracer, const Arguments& in) {
  if (const List* list = in[0].as<List>()) return integer_value(tracer.graph(), std::ssize(**list));
  const Shape& shape = tensor(tracer, in[0])->shape;
  return integer_value(tracer.graph(), shape[ir::axis_of(shape, 0)]);
}

Value range(Tracer& tracer, const Arguments& in) {
  const std::int64_t first = in[1].is_none() ? 0 : to_integer(in[0], "the start of a range");
  const std::int64_t end = to_integer(in[in[1].is_none() ? 0 : 1], "the end of a range");
  std::vector<Value> items;
  for (std::int64_t i = first; i < end && items.size() <= max_list_items; ++i)
    items.push_back(integer_value(tracer.graph(), i));
  return long_list(tracer, std::move(items));
}

Value join(Tracer& tracer, const Arguments& in) {
  std::vector<Value> items = to_list(in[0], "what join takes");
  for (const Value& item : to_list(in[1], "what join takes")) items.push_back(item);
  return long_list(tracer, std::move(items));
}

std::string spell(const Value& value, int depth = 0) {
  if (const auto* text = value.as<std::string>()) return *text;
  if (const auto* node = value.as<Node*>(); node != nullptr && (*node)->known() && (*node)->shape.empty())
    return fmt::format("{}", (*node)->range.low);
  if (value.as<List>() == nullptr || depth > 1) return describe(value);
  std::string text;
  for (const Value& item : **value.as<List>())
    if (text.size() < 1000) text += (depth == 0 || text.empty() ? "" : ", ") + spell(item, depth + 1);
  return depth == 0 ? text : "[" + text + "]";
}

Value parameters(Tracer& tracer, const Arguments& in) {
  std::vector<Value> values;
  for (const Store::Slot& slot : to_model(in[0], "the argument").all_slots(false))
    values.push_back(slot.cell->value);
  tracer.spend(std::ssize(values));
  return list_of(std::move(values));
}

Value grad(Tracer& tracer, const Arguments& in) {
  Node* loss = tensor(tracer, in[0]);
  if (loss->size() != 1)
    throw Fault{fmt::format("grad needs one number, and this loss has shape {}", to_string(loss->shape)),
                "take its sum or mean"};
  const Value targets = in[1].as<const Function*>() != nullptr ? parameters(tracer, {in[1]}) : in[1];
  for (const Value& target : targets.as<List>() != nullptr ? **targets.as<List>() : Arguments{targets})
    if (target.as<Node*>() == nullptr)
      throw Fault{fmt::format("grad cannot differentiate with respect to {}", describe(target)),
                  "pass a model, a tensor or a list of tensors; tensor(list) makes a tensor of numbers"};
  const std::vector<Node*> wanted = tensors(tracer, targets);
  std::vector<Node*> found = ir::gradients(tracer.graph(), loss, wanted);
  if (!found.empty() && std::ranges::count(found, nullptr) == std::ssize(found))
    tracer.warn({"this gradient is always 0",
                 "no gradient passes a comparison, floor or detach, and a loss must be computed again after "
                 "each update"});
  for (std::size_t i = 0; i < found.size(); ++i)
    if (found[i] == nullptr)
      found[i] = ir::broadcast(tracer.graph(), ir::constant(tracer.graph(), 0, false), wanted[i]->shape);
  return targets.as<List>() != nullptr ? list_of({found.begin(), found.end()}) : found[0];
}

Value with_gradient(Tracer& tracer, const Arguments& in) {
  Node* value = tensor(tracer, in[0]);
  const std::vector<Node*> inputs = tensors(tracer, in[1]);
  const Function& backward = to_function(in[2], "'backward'");
  Node node{.op = Op::custom,
            .operands = {value},
            .shape = value->shape,
            .range = value->range,
            .integer = value->integer,
            .precision = value->precision};
  node.operands.insert(node.operands.end(), inputs.begin(), inputs.end());
  node.backward = [&tracer, &backward, inputs](Node* gradient, Node* result) {
    std::vector<Node*> found = tensors(tracer, tracer.call_backward(backward, gradient, result));
    if (!std::ranges::equal(found, inputs, {}, &Node::shape, &Node::shape))
      throw Fault{fmt::format("'{}' does not return the gradients that with_gradient needs", backward.name),
                  "it needs one for each input, of that input's shape"};
    return found;
  };
  return tracer.graph().add(std::move(node));
}

Value batches(Tracer& tracer, const Arguments& in) {
  Batches series;
  // The size may follow the tensors by position.
  Value size = in[4];
  for (std::size_t i = 0; i < 4 && !in[i].is_none(); ++i) {
    Node* node = tensor(tracer, in[i]);
    if (node->shape.empty() && size.is_none() && i > 0)
      size = node;
    else if (node->shape.empty() || (i > 0 && node->shape[0] != series.tensors[0]->shape[0]))
      throw Fault{fmt::format("cannot take batches of {} and {}", describe(in[0]), describe(in[i])),
                  "each needs the same number of rows"};
    else
      series.tensors.push_back(node);
  }
  if (size.is_none() || series.tensors.empty())
    throw Fault{"batches needs rows and a size", "write it like: batches(x, y, size = 64)"};
  series.size = to_integer(size, "the size of a batch", 1, max_elements);
  series.shuffle = in[5].is_none() || to_number(in[5], "'shuffle'") != 0;
  return std::make_shared<const Batches>(std::move(series));
}

Value assume(Tracer& tracer, const Arguments& in) {
  const Interval range{to_number(in[1], "'low'"), to_number(in[2], "'high'")};
  if (range.low >= range.high) throw Fault{"this range has no room", "'low' must be less than 'high'"};
  Node* x = tensor(tracer, in[0]);
  return x->secret ? ir::assume(tracer.graph(), x, range) : x;
}

Value rounded(Tracer& tracer, const Arguments& in) {
  const int fraction = in[1].is_none()
                           ? tracer.graph().context.precision.fraction
                           : static_cast<int>(to_integer(in[1], "the number of fraction bits", -160, 160));
  return ir::round(tracer.graph(), tensor(tracer, in[0]), fraction);
}

/// Of a secret, or else of the current precision.
Value integer_bits(Tracer& tracer, const Arguments& in) {
  const Node* x = in[0].is_none() ? nullptr : tensor(tracer, in[0]);
  const bool bounded = x != nullptr && x->range.finite();
  return integer_value(tracer.graph(),
                       bounded ? std::max(0, x->range.bits()) + 1 : tracer.graph().context.precision.integer);
}

Value fraction_bits(Tracer& tracer, const Arguments& in) {
  const Node* x = in[0].is_none() ? nullptr : tensor(tracer, in[0]);
  const Precision precision = x != nullptr && x->secret ? x->precision : tracer.graph().context.precision;
  return integer_value(tracer.graph(), x != nullptr && x->integer ? 0 : precision.fraction);
}

Value bounds(Tracer& tracer, const Arguments& in) {
  Node* x = tensor(tracer, in[0]);
  ir::work_out(*x);
  const Interval range = x->range, limits = tracer.graph().context.precision.limits();
  return list_of({ir::constant(tracer.graph(), std::isfinite(range.low) ? range.low : limits.low, false),
                  ir::constant(tracer.graph(), std::isfinite(range.high) ? range.high : limits.high, false)});
}

/// The bits that a value may have, before and after the point, in the smallest field for the program's
/// precision.
Value capacity(Tracer& tracer, const Arguments& /*in*/) {
  const Program& program = tracer.declarations();
  const int field_bits = narrowest_field(bits_needed(program.integer, program.fraction, program.security));
  return integer_value(tracer.graph(), field_bits - program.security);
}

}  // namespace

std::span<const Builtin> language_builtins() {
  static const std::vector<Builtin> table{
      {"len", {"x"}, 1, length},
      {"range", {"first", "end"}, 1, range},
      {"join", {"a", "b"}, 2, join},
      {"tensor", {"list"}, 1, [](Tracer& t, const Arguments& in) -> Value { return tensor(t, in[0]); }},
      {"is_list",
       {"x"},
       1,
       [](Tracer& t, const Arguments& in) { return flag(t, in[0].as<List>() != nullptr); }},
      {"is_function",
       {"x"},
       1,
       [](Tracer& t, const Arguments& in) { return flag(t, in[0].as<const Function*>() != nullptr); }},
      {"is_secret",
       {"x"},
       1,
       [](Tracer& t, const Arguments& in) { return flag(t, tensor(t, in[0])->secret); }},
      {"is_int", {"x"}, 1, [](Tracer& t, const Arguments& in) { return flag(t, tensor(t, in[0])->integer); }},
      {"error",
       {"message", "hint"},
       1,
       [](Tracer& /*tracer*/, const Arguments& in) -> Value {
         throw Fault{spell(in[0]), in[1].is_none() ? "" : spell(in[1])};
       }},
      {"parameters", {"model"}, 1, parameters},
      {"parameter_shape",
       {},
       0,
       [](Tracer& t, const Arguments& /*in*/) {
         std::vector<Value> extents;
         for (const std::int64_t extent : t.parameter_shape())
           extents.push_back(integer_value(t.graph(), extent));
         return list_of(std::move(extents));
       }},
      {"grad", {"loss", "of"}, 2, grad},
      {"detach",
       {"x"},
       1,
       [](Tracer& t, const Arguments& in) -> Value { return ir::detach(t.graph(), tensor(t, in[0])); }},
      {"with_gradient", {"value", "inputs", "backward"}, 3, with_gradient},
      {"update",
       {"model", "gradients", "optimizer", "epoch"},
       3,
       [](Tracer& t, const Arguments& in) -> Value {
         const Store& model = to_model(in[0], "what update changes");
         const std::vector<Value>& gradients = to_list(in[1], "the gradients");
         t.update(model, gradients, to_function(in[2], "the optimizer"), in[3]);
         return {};
       }},
      {"batches", {"x", "y", "z", "w", "size", "shuffle"}, 1, batches},
      {"precision",
       {"integer", "fraction", "security", "rounding"},
       0,
       [](Tracer& t, const Arguments& in) -> Value {
         t.declare_precision(in);
         return {};
       }},
      {"assume", {"x", "low", "high"}, 3, assume},
      {"rounded", {"x", "fraction"}, 1, rounded},
      {"integer_bits", {"x"}, 0, integer_bits},
      {"fraction_bits", {"x"}, 0, fraction_bits},
      {"bounds", {"x"}, 1, bounds},
      {"_capacity", {}, 0, capacity},
  };
  return table;
}

}  // namespace mpcnn
