#include "compiler/ir/tiling.hpp"

#include <map>
#include <optional>
#include <span>

#include "compiler/ir/arithmetic.hpp"
#include "compiler/ir/shapes.hpp"
#include "runtime/spdz/bilinear.hpp"

namespace mpcnn::ir {
namespace {

std::span<Node* const> value_operands(const Node* node) {
  return std::span(node->operands).first(node->op == Op::custom ? 1 : node->operands.size());
}

/// The nodes that `result` needs and that are newer than `first`, oldest first.
std::vector<Node*> ancestors(Node* result, const Node* first) {
  std::map<std::size_t, Node*> found;
  for (std::vector<Node*> pending{result}; !pending.empty();) {
    Node* node = pending.back();
    pending.pop_back();
    if (node->number <= first->number || !found.emplace(node->number, node).second) continue;
    for (Node* operand : value_operands(node)) pending.push_back(operand);
  }
  std::vector<Node*> nodes;
  nodes.reserve(found.size());
  for (const auto& [number, node] : found) nodes.push_back(node);
  return nodes;
}

/// Repeats a computation on `all` rows for `some` of them. In each tensor that follows from the rows, element
/// (outer * all + row) * inner + i belongs to `row`, and the copy has the same order.
class RowCopier {
 public:
  RowCopier(Graph& graph, std::int64_t all, std::int64_t some) : graph_(graph), all_(all), some_(some) {}

  /// Null if some node mixes rows, or treats them unequally.
  Node* copy(const std::vector<Node*>& nodes, const Node* rows, Node* tile) {
    copies_[rows] = {tile, rows->size() / all_};
    for (const Node* node : nodes) {
      if (std::ranges::none_of(value_operands(node),
                               [&](const Node* operand) { return copies_.contains(operand); }))
        continue;
      Node made = flat_copy(node);
      const std::int64_t inner = adapt(node, made);
      if (inner == 0) return nullptr;
      largest_ = std::max(largest_, node->size());
      copies_[node] = {graph_.add(std::move(made)), inner};
    }
    const auto last = copies_.find(nodes.back());
    return last != copies_.end() && last->second.inner * all_ == nodes.back()->size() ? last->second.node
                                                                                      : nullptr;
  }

  /// Of the original tensors that follow from the rows.
  std::int64_t largest() const { return largest_; }

 private:
  struct Copy {
    Node* node = nullptr;
    std::int64_t inner = 0;
  };

  std::int64_t fewer(std::int64_t count) const { return count / all_ * some_; }
  std::int64_t inner_of(const Node* node) const {
    return copies_.contains(node) ? copies_.at(node).inner : 0;
  }

  Node flat_copy(const Node* node) {
    Node made{.op = node->op == Op::custom ? Op::alias : node->op,
              .attributes = node->attributes,
              .shape = {fewer(node->size())},
              .range = node->range,
              .integer = node->integer,
              .precision = node->precision,
              .trust = node->trust};
    for (Node* operand : value_operands(node))
      made.operands.push_back(copies_.contains(operand) ? copies_[operand].node : operand);
    graph_.context.site = node->site;
    return made;
  }

  /// Fits the copy's attributes and other operands to the fewer rows. Returns its `inner`, or 0 if there is
  /// none.
  std::int64_t adapt(const Node* node, Node& made) {
    switch (node->op) {
      case Op::alias:
      case Op::detach:
      case Op::custom:
      case Op::round:
      case Op::unary:
        return inner_of(node->operands[0]);
      case Op::add:
      case Op::subtract:
      case Op::multiply:
        return adapt_elementwise(node, made);
      case Op::product:
        return adapt_product(node, made);
      case Op::view:
      case Op::scatter:
        return adapt_layout(node, made);
      case Op::concat:
        return adapt_concat(node, made);
      default:
        return 0;
    }
  }

  std::int64_t adapt_elementwise(const Node* node, Node& made) {
    const std::int64_t left = inner_of(node->operands[0]), right = inner_of(node->operands[1]);
    if (left != 0 && right != 0) return left == right ? left : 0;
    // The other operand must be the same for every row: a constant, or a broadcast along them.
    Node*& other = made.operands[left == 0 ? 0 : 1];
    const std::int64_t inner = left + right;
    if (other->known()) {
      other = broadcast(graph_, constant(graph_, other->range.low, other->integer), made.shape);
      return inner;
    }
    if (other->op != Op::view) return 0;
    Layout layout = Layout::from_code(other->attributes, other->operands[0]->size());
    for (std::size_t axis = 0; axis < layout.extents.size(); ++axis) {
      const std::int64_t below = elements_below(layout, axis);
      if (layout.strides[axis] != 0 || inner % below != 0 ||
          layout.extents[axis] * below % (all_ * inner) != 0)
        continue;
      layout.extents[axis] = fewer(layout.extents[axis]);
      other = view(graph_, other->operands[0], layout, made.shape);
      return inner;
    }
    return 0;
  }

  std::int64_t adapt_product(const Node* node, Node& made) const {
    const Bilinear map(node->attributes);
    const bool matrix = map.kind() == Bilinear::Kind::matrix && map.matrix_count() == 1 &&
                        !map.matrix_sizes().left_transposed;
    if (!matrix && map.kind() != Bilinear::Kind::convolution) return 0;
    std::int64_t& count = made.attributes[matrix ? 2 : 1];  // Of the left operand's rows, or of its images.
    if (inner_of(node->operands[1]) != 0 || inner_of(node->operands[0]) * all_ != node->operands[0]->size() ||
        count % all_ != 0)
      return 0;
    count = fewer(count);
    return node->size() / all_;
  }

  static std::int64_t elements_below(const Layout& layout, std::size_t axis) {
    return element_count(
        {layout.extents.begin() + static_cast<std::ptrdiff_t>(axis) + 1, layout.extents.end()});
  }

  std::int64_t adapt_layout(const Node* node, Node& made) const {
    const bool reads = node->op == Op::view;
    const std::int64_t target = reads ? node->operands[0]->size() : node->size(),
                       known = inner_of(node->operands[0]);
    const Layout layout = Layout::from_code(node->attributes, target);
    for (std::size_t axis = 0; axis < layout.extents.size(); ++axis) {
      // If this axis runs through the rows, it takes `steps` for each.
      const std::int64_t below = elements_below(layout, axis), stride = layout.strides[axis],
                         unit = reads ? stride : below;
      if (stride == 0 || known % unit != 0) continue;
      const std::int64_t steps = known / unit;
      if (layout.extents[axis] % (all_ * steps) != 0 || target % (all_ * steps * stride) != 0) continue;
      if (const std::optional<Layout> smaller = with_fewer_rows(layout, axis, steps)) {
        made.attributes = smaller->code();
        return steps * (reads ? below : stride);
      }
    }
    return 0;
  }

  /// Nothing unless every other axis either stays inside a row or jumps over all of them.
  std::optional<Layout> with_fewer_rows(Layout layout, std::size_t row_axis, std::int64_t steps) const {
    const std::int64_t inner = steps * layout.strides[row_axis], whole = all_ * inner;
    std::int64_t reach = layout.offset % whole + inner - layout.strides[row_axis];
    layout.offset = fewer(layout.offset - layout.offset % whole) + layout.offset % whole;
    for (std::size_t axis = 0; axis < layout.extents.size(); ++axis) {
      if (axis == row_axis)
        layout.extents[axis] = fewer(layout.extents[axis]);
      else if (layout.strides[axis] % whole == 0)
        layout.strides[axis] = fewer(layout.strides[axis]);
      else
        reach += (layout.extents[axis] - 1) * layout.strides[axis];
    }
    return reach < inner ? std::optional(layout) : std::nullopt;
  }

  std::int64_t adapt_concat(const Node* node, Node& made) const {
    const std::int64_t runs = node->attributes[0], first = inner_of(node->operands[0]);
    if (std::ranges::any_of(node->operands, [&](const Node* part) { return inner_of(part) == 0; })) return 0;
    const auto holds_all_rows = [&](const Node* part) {
      return inner_of(part) == first && part->size() / runs % (all_ * first) == 0;
    };
    if (std::ranges::all_of(node->operands, holds_all_rows)) return first;

    // Otherwise each run must lie inside a row.
    const std::int64_t slots = node->operands[0]->size() / first;
    const auto alike = [&](const Node* part) { return part->size() / inner_of(part) == slots; };
    if (runs % slots != 0 || !std::ranges::all_of(node->operands, alike)) return 0;
    made.attributes[0] = fewer(runs);
    return node->size() / slots;
  }

  Graph& graph_;
  std::int64_t all_, some_;
  std::map<const Node*, Copy> copies_;
  std::int64_t largest_ = 0;
};

/// A loop that computes `passes` tiles of `some` rows each, and gathers them as [rows, elements of a row].
Node* loop_over_tiles(Graph& graph, const std::vector<Node*>& nodes, Node* rows, std::int64_t some,
                      std::int64_t passes) {
  const Node* result = nodes.back();
  const std::int64_t all = rows->shape[0];
  const auto gathered = [&](Op op, std::vector<Node*> operands) {
    return graph.add({.op = op,
                      .operands = std::move(operands),
                      .shape = {some * passes, result->size() / all},
                      .range = hull(result->range, {}),
                      .integer = result->integer,
                      .secret = true,
                      .precision = result->precision});
  };
  const auto number = [&](std::int64_t value) { return constant(graph, static_cast<double>(value), true); };
  const Graph::Context outside = graph.context;
  Block* block = graph.context.block = graph.new_block();
  block->count = block->passes_in_all = passes;
  block->pass_name = "group of rows";
  block->index = graph.add({.op = Op::index, .range = {0, static_cast<double>(passes - 1)}, .integer = true});
  Node* carry = gathered(Op::carry, {broadcast(graph, number(0), {some * passes, result->size() / all})});
  block->carries = {carry};
  Node* first = multiply(graph, block->index, number(some));
  Node* indices = add(graph, first, iota(graph, some));
  Node* tile = RowCopier(graph, all, some).copy(nodes, rows, take(graph, rows, 0, indices));
  carry->operands.push_back(gathered(Op::add, {carry, gathered(Op::put, {tile, indices})}));
  graph.context = outside;
  graph.add({.op = Op::loop, .body = block});
  return gathered(Op::result, {carry});
}

}  // namespace

Node* tile_by_rows(Graph& graph, Node* rows, Node* result, std::int64_t limit) {
  if (rows->shape.empty() || rows->shape[0] < 2 || !rows->secret || !result->secret) return result;
  const std::vector<Node*> nodes = ancestors(result, rows);
  if (std::ranges::none_of(nodes, [&](const Node* node) { return node->size() > 2 * limit; })) return result;
  const std::int64_t all = rows->shape[0];
  const Graph::Context outside = graph.context;
  RowCopier trial(graph, all, 1);
  const bool separable = trial.copy(nodes, rows, slice(graph, rows, 0, 0, 1)) != nullptr;
  graph.context = outside;
  // Gathering touches the whole result in each pass, which must not come to more than the work itself.
  const std::int64_t wanted = std::min(all, (trial.largest() + limit - 1) / limit);
  if (!separable || trial.largest() <= 2 * limit || wanted > 4 * trial.largest() / result->size())
    return result;

  const std::int64_t some = all / wanted, passes = all / some, rest = all % some;
  Node* tiled = loop_over_tiles(graph, nodes, rows, some, passes);
  if (rest > 0) {
    Node* last = RowCopier(graph, all, rest).copy(nodes, rows, slice(graph, rows, 0, all - rest, rest));
    graph.context = outside;
    tiled = concat(graph, {tiled, reshape(graph, last, {rest, -1})}, 0);
  }
  Node node{.op = Op::custom,
            .operands = {tiled, result},
            .shape = result->shape,
            .range = result->range,
            .integer = result->integer,
            .precision = result->precision};
  node.backward = [result](Node* gradient, Node* self) {
    self->operands[0] = result;
    return std::vector{gradient};
  };
  return graph.add(std::move(node));
}

}  // namespace mpcnn::ir
