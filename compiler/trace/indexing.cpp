#include "compiler/trace/indexing.hpp"

#include <span>
#include <utility>

#include "compiler/ir/arithmetic.hpp"
#include "compiler/ir/constants.hpp"
#include "compiler/ir/shapes.hpp"
#include "compiler/trace/convert.hpp"

namespace mpcnn {
namespace {

[[noreturn]] void outside(double index, std::int64_t extent) {
  throw Fault{fmt::format("index {} is outside an axis of {} elements", index, extent),
              "indices count from 0, and -1 is the last"};
}

std::int64_t fixed_index(const Value& value, std::int64_t extent) {
  const std::int64_t index = to_integer(value, "an index");
  if (index < -extent || index >= extent) outside(static_cast<double>(index), extent);
  return index < 0 ? index + extent : index;
}

std::pair<std::int64_t, std::int64_t> fixed_range(const Subscript& subscript, std::int64_t extent) {
  const auto bound = [&](const Value& value, std::int64_t otherwise) {
    const std::int64_t number = value.is_none() ? otherwise : to_integer(value, "an index");
    return number < 0 ? number + extent : number;
  };
  const std::int64_t first = bound(subscript.first, 0), end = bound(subscript.end, extent);
  if (first < 0 || end > extent || first > end)
    throw Fault{fmt::format("the range {}..{} does not lie in an axis of {} elements", first, end, extent),
                "a range leaves out its end"};
  return {first, end};
}

/// Refuses now what is sure to fail in the run.
void check_reach(Node* indices, std::int64_t length, std::int64_t extent) {
  if (!indices->integer) throw Fault{"an index must be an int", "floor(a / b) divides and rounds down"};
  if (!ir::work_out(*indices) && !ir::reaches_its_range(indices)) return;
  const double last = indices->range.high + static_cast<double>(length - 1);
  if (last >= static_cast<double>(extent)) outside(last, extent);
  if (indices->range.low < -static_cast<double>(extent)) outside(indices->range.low, extent);
  if (length > 1 && indices->range.low < 0 && last >= 0)
    throw Fault{"this range starts below 0 in some passes, and not in others",
                "a negative index counts from the end; pad the tensor, or start the loop later"};
}

Node* take_range(Graph& graph, Node* x, std::size_t axis, const Subscript& subscript) {
  if (!subscript.first.is_none() && !subscript.end.is_none()) {
    Node* first = to_public(graph, subscript.first, "an index");
    const Node* end = to_public(graph, subscript.end, "an index");
    const bool moves = first->shape.empty() && end->shape.empty() && !first->known() && first->integer;
    if (const std::optional<double> gap = moves ? ir::constant_gap(first, end) : std::nullopt) {
      const std::int64_t length =
          to_integer(ir::constant(graph, *gap, true), "the length of a range", 1, x->shape[axis]);
      check_reach(first, length, x->shape[axis]);
      return ir::take(graph, x, axis, ir::add(graph, first, ir::iota(graph, length)));
    }
  }
  const auto [first, end] = fixed_range(subscript, x->shape[axis]);
  return ir::slice(graph, x, axis, first, end - first);
}

Node* index_tensor(Graph& graph, Node* x, std::span<const Subscript> subscripts) {
  if (subscripts.size() > x->shape.size())
    throw Fault{
        fmt::format("a tensor of shape {} cannot take {} subscripts", to_string(x->shape), subscripts.size()),
        "give at most one for each axis"};
  std::size_t axis = 0;
  bool picked = false;
  for (const Subscript& subscript : subscripts) {
    if (subscript.is_range) {
      x = take_range(graph, x, axis++, subscript);
      continue;
    }
    Node* indices = to_public(graph, subscript.first, "an index");
    if (indices->shape.empty() && (indices->known() || ir::work_out(*indices))) {
      Shape shape = x->shape;
      shape.erase(shape.begin() + static_cast<std::ptrdiff_t>(axis));
      x = ir::reshape(graph, ir::slice(graph, x, axis, fixed_index(indices, x->shape[axis]), 1), shape);
      continue;
    }
    if (!indices->shape.empty() && std::exchange(picked, true))
      throw Fault{"only one subscript may be a list of indices", "index twice, as in x[rows][.., columns]"};
    check_reach(indices, 1, x->shape[axis]);
    x = ir::take(graph, x, axis, indices);
    axis += indices->shape.size();
  }
  return x;
}

/// Whether a list's items are numbers, so that a changing index can read it as a tensor.
bool holds_numbers(const std::vector<Value>& items) {
  return !items.empty() && std::ranges::all_of(items, [](const Value& item) {
    return item.as<Node*>() != nullptr && (*item.as<Node*>())->shape.empty();
  });
}

}  // namespace

Value index_value(Graph& graph, const Value& value, const std::vector<Subscript>& subscripts) {
  const List* list = value.as<List>();
  if (list == nullptr || subscripts.size() > 1)
    return index_tensor(graph, to_tensor(graph, value, "what is indexed"), subscripts);
  const std::vector<Value>& items = **list;
  const Subscript& subscript = subscripts[0];
  if (subscript.is_range) {
    const auto [first, end] = fixed_range(subscript, std::ssize(items));
    return list_of({items.begin() + first, items.begin() + end});
  }
  const Node* index = to_public(graph, subscript.first, "an index");
  if (!index->shape.empty() || (!index->known() && holds_numbers(items)))
    return index_tensor(graph, to_tensor(graph, value, "what is indexed"), subscripts);
  return items[fixed_index(subscript.first, std::ssize(items))];
}

}  // namespace mpcnn
