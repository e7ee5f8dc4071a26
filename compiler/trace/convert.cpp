#include "compiler/trace/convert.hpp"

#include "compiler/ir/arithmetic.hpp"
#include "compiler/ir/constants.hpp"
#include "compiler/ir/shapes.hpp"

namespace mpcnn {
namespace {

[[noreturn]] void refuse(const Value& value, std::string_view what, std::string_view needed) {
  const bool uncalled = value.as<const Function*>() != nullptr && needed == "a tensor";
  throw Fault{fmt::format("{} must be {}, and this is {}", what, needed, describe(value)),
              uncalled          ? "call it to get a value"
              : value.is_none() ? "a function without return gives none"
                                : ""};
}

void require_public(const Node* node, std::string_view what) {
  if (node->secret)
    throw Fault{fmt::format("{} cannot depend on a secret", what),
                "the run would show it; compute both ways, and choose with where(condition, a, b)"};
}

Node* stack(Graph& graph, const Value& value, std::string_view what, std::size_t depth) {
  if (const auto* node = value.as<Node*>()) return *node;
  const List* list = value.as<List>();
  if (list == nullptr || (*list)->empty() || depth == max_rank) refuse(value, what, "a tensor");
  std::vector<Node*> parts;
  Shape shape;
  for (const Value& item : **list) {
    Node* part = stack(graph, item, what, depth + 1);
    if (!parts.empty() && part->shape != shape)
      throw Fault{fmt::format("a list with items of shapes {} and {} is no tensor", to_string(shape),
                              to_string(part->shape)),
                  "give them one shape, or join them with concat"};
    shape = part->shape;
    parts.push_back(ir::reshape(graph, part, {part->size()}));
  }
  shape.insert(shape.begin(), std::ssize(parts));
  return ir::reshape(graph, ir::concat(graph, parts, 0), shape);
}

}  // namespace

Node* to_tensor(Graph& graph, const Value& value, std::string_view what) {
  return stack(graph, value, what, 0);
}

Node* to_public(Graph& graph, const Value& value, std::string_view what) {
  Node* node = to_tensor(graph, value, what);
  require_public(node, what);
  return node;
}

double to_number(const Value& value, std::string_view what) {
  const auto* held = value.as<Node*>();
  if (held != nullptr) require_public(*held, what);
  if (held == nullptr || (*held)->size() != 1) refuse(value, what, "one number");
  Node* node = *held;
  if (node->known() || ir::work_out(*node)) return node->range.low;
  if (const Block* loop = ir::loop_behind(node)) throw MustUnroll{loop->source};
  throw Fault{fmt::format("{} must be known when the program is compiled", what),
              "build it from constants and shapes"};
}

std::int64_t to_integer(const Value& value, std::string_view what) {
  const double number = to_number(value, what);
  if (number != std::floor(number) || std::abs(number) >= 0x1p53)
    throw Fault{fmt::format("{} must be a whole number below 2^53, and this is {}", what, number),
                "floor(a / b) divides and rounds down"};
  return static_cast<std::int64_t>(number);
}

std::int64_t to_integer(const Value& value, std::string_view what, std::int64_t low, std::int64_t high) {
  const std::int64_t number = to_integer(value, what);
  if (number < low || number > high)
    throw Fault{fmt::format("{} cannot be {}", what, number),
                fmt::format("it runs from {} to {}", low, high)};
  return number;
}

std::vector<std::int64_t> to_integers(const Value& value, std::string_view what) {
  const List* list = value.as<List>();
  if (list == nullptr) return {to_integer(value, what)};
  std::vector<std::int64_t> numbers;
  for (const Value& item : **list) numbers.push_back(to_integer(item, what));
  return numbers;
}

const std::vector<Value>& to_list(const Value& value, std::string_view what) {
  if (value.as<List>() == nullptr) refuse(value, what, "a list");
  return **value.as<List>();
}

const Function& to_function(const Value& value, std::string_view what) {
  if (value.as<const Function*>() == nullptr) refuse(value, what, "a function");
  return **value.as<const Function*>();
}

const Store& to_model(const Value& value, std::string_view what) {
  const auto* function = value.as<const Function*>();
  if (function == nullptr || (*function)->store == nullptr) refuse(value, what, "a model");
  if ((*function)->store->all_slots(true).empty())
    throw Fault{fmt::format("the model '{}' has no parameters here", (*function)->name),
                "a model gets them, with their shapes, when it is first called or trained"};
  return *(*function)->store;
}

Value integer_value(Graph& graph, std::int64_t number) {
  return ir::constant(graph, static_cast<double>(number), true);
}

}  // namespace mpcnn
