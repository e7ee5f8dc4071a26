#include "compiler/ir/gradient.hpp"

#include <map>
#include <span>
#include <unordered_set>

#include "compiler/ir/arithmetic.hpp"
#include "compiler/ir/shapes.hpp"

namespace mpcnn::ir {
namespace {

using Nodes = std::unordered_set<const Node*>;

/// The operands that a gradient can reach.
std::span<Node* const> differentiable(const Node* node) {
  const std::span<Node* const> operands = node->operands;
  switch (node->op) {
    case Op::detach:
      return {};
    case Op::unary:
      return node->integer ? operands.first(0) : operands;
    case Op::custom:
      return operands.subspan(1);
    case Op::take:
    case Op::put:
      return operands.first(1);
    default:
      return operands;
  }
}

/// The nodes that lie on a path from a target to the loss, last first.
std::vector<Node*> nodes_between(const Graph& graph, Node* loss, const std::vector<Node*>& targets) {
  std::size_t earliest = loss->number;
  for (const Node* target : targets) earliest = std::min(earliest, target->number);
  std::map<const Node*, std::vector<Node*>> users;
  std::vector<Node*> pending{loss};
  users[loss];
  while (!pending.empty()) {
    Node* node = pending.back();
    pending.pop_back();
    if (graph.meter) graph.meter(1 + std::ssize(node->operands) / 2);
    // In an open loop, a variable may come to depend on an older target by way of the next pass.
    const bool open_variable = node->op == Op::carry && node->operands.size() == 1 && node->name.empty();
    if (open_variable && earliest < node->block->index->number) throw MustUnroll{node->block->source};
    for (Node* operand : differentiable(node)) {
      if (operand->number < earliest) continue;
      if (!users.contains(operand)) pending.push_back(operand);
      users[operand].push_back(node);
    }
  }

  Nodes seen;
  std::vector<Node*> between;
  for (Node* target : targets)
    if (users.contains(target) && seen.insert(target).second) between.push_back(target);
  for (std::size_t i = 0; i < between.size(); ++i)
    for (Node* user : users[between[i]])
      if (seen.insert(user).second) between.push_back(user);
  std::ranges::sort(between, std::greater{}, &Node::number);
  return between;
}

Node* product_gradient(Graph& graph, const Node* node, std::size_t side, Node* g) {
  const Bilinear map(node->attributes);
  Node *a = node->operands[0], *b = node->operands[1];
  const Shape& shape = node->operands[side]->shape;
  if (map.kind() == Bilinear::Kind::matrix) {
    const auto [rows, inner, columns, a_turned, b_turned] = map.matrix_sizes();
    const auto times = [&](Node* left, Node* right, const MatrixSizes& sizes) {
      return product(graph, Bilinear::matrix(map.matrix_count(), sizes), left, right, shape);
    };
    if (side == 0)
      return a_turned ? times(b, g, {inner, columns, rows, b_turned, true})
                      : times(g, b, {rows, columns, inner, false, !b_turned});
    return b_turned ? times(g, a, {columns, rows, inner, true, a_turned})
                    : times(a, g, {inner, rows, columns, !a_turned, false});
  }

  // The three convolutions are one trilinear form, with the image, the weights or the result left open.
  using enum Bilinear::Kind;
  const auto apply = [&](Bilinear::Kind kind, Node* left, Node* right) {
    return product(graph, Bilinear::convolution(kind, map.convolution_sizes()), left, right, shape);
  };
  if (map.kind() == convolution)
    return side == 0 ? apply(image_gradient, g, b) : apply(weight_gradient, g, a);
  if (map.kind() == image_gradient)
    return side == 0 ? apply(convolution, g, b) : apply(weight_gradient, a, g);
  return side == 0 ? apply(convolution, b, g) : apply(image_gradient, a, g);
}

/// The derivative of a function of public numbers.
Node* public_slope(Graph& graph, Node* node, std::size_t side) {
  Node* a = node->operands[0];
  Node* one = constant(graph, 1, true);
  if (node->op == Op::unary) {
    const auto function = static_cast<Unary>(node->attributes[0]);
    if (function == Unary::exp) return node;
    return divide(graph, one, function == Unary::log ? a : add(graph, node, node));
  }
  Node* b = node->operands[1];
  if (static_cast<Binary>(node->attributes[0]) == Binary::modulo)
    return side == 0 ? one : negate(graph, unary(graph, Unary::floor, divide(graph, a, b)));
  return side == 0 ? multiply(graph, b, binary(graph, Binary::power, a, subtract(graph, b, one)))
                   : multiply(graph, node, unary(graph, Unary::log, a));
}

/// The gradient of each part, or null for one that is not wanted.
std::vector<Node*> concat_gradients(Graph& graph, const Node* node, Node* g, const Nodes& wanted) {
  const std::int64_t outer = node->attributes[0];
  std::int64_t offset = 0;
  std::vector<Node*> parts;
  parts.reserve(node->operands.size());
  for (const Node* part : node->operands) {
    const Layout layout{offset, {outer, part->size() / outer}, {node->size() / outer, 1}};
    parts.push_back(wanted.contains(part) ? view(graph, g, layout, part->shape) : nullptr);
    offset += part->size() / outer;
  }
  return parts;
}

/// What `g`, the gradient of a node, adds to that of one operand.
Node* operand_gradient(Graph& graph, Node* node, std::size_t side, Node* g) {
  Node* operand = node->operands[side];
  switch (node->op) {
    case Op::alias:
    case Op::round:
      return reshape(graph, g, operand->shape);
    case Op::add:
      return g;
    case Op::subtract:
      return side == 0 ? g : negate(graph, g);
    case Op::multiply:
      return multiply(graph, g, node->operands[1 - side]);
    case Op::divide: {
      Node* scaled = multiply(graph, g, divide(graph, constant(graph, 1, true), node->operands[1]));
      return side == 0 ? scaled : negate(graph, multiply(graph, scaled, node));
    }
    case Op::unary:
    case Op::binary:
      return multiply(graph, g, public_slope(graph, node, side));
    case Op::product:
      return product_gradient(graph, node, side, g);
    case Op::view:
      return scatter(graph, g, Layout::from_code(node->attributes, operand->size()), operand->shape);
    case Op::scatter:
      return view(graph, g, Layout::from_code(node->attributes, node->size()), operand->shape);
    case Op::take:
      return put(graph, g, node->operands[1], operand->shape);
    case Op::put:
      return take(graph, g, 0, node->operands[1]);
    case Op::result:
      throw MustUnroll{operand->block->source};
    case Op::carry:
      throw MustUnroll{node->block->source};
    default:
      throw std::logic_error("a node without a gradient has operands");
  }
}

}  // namespace

std::vector<Node*> gradients(Graph& graph, Node* loss, const std::vector<Node*>& targets) {
  if (std::ranges::any_of(targets, &Node::bypassed)) throw MustBeLiteral{};
  const std::vector<Node*> between = nodes_between(graph, loss, targets);
  const Nodes wanted(between.begin(), between.end());
  const Graph::Context outside = graph.context;
  graph.context.precision.fraction += gradient_guard_bits;

  std::map<const Node*, Node*> adjoints;
  adjoints[loss] = broadcast(graph, constant(graph, 1, false), loss->shape);
  for (Node* node : between) {
    Node* g = adjoints[node];
    const std::span<Node* const> operands = differentiable(node);
    if (g == nullptr ||
        std::ranges::none_of(operands, [&](const Node* operand) { return wanted.contains(operand); }))
      continue;
    graph.context.site = node->site;
    std::vector<Node*> parts;
    if (node->op == Op::custom) parts = node->backward(g, node);
    if (node->op == Op::concat) parts = concat_gradients(graph, node, g, wanted);
    for (std::size_t side = 0; side < operands.size(); ++side) {
      if (!wanted.contains(operands[side])) continue;
      Node* part = parts.empty() ? operand_gradient(graph, node, side, g) : parts[side];
      Node*& total = adjoints[operands[side]];
      total = total == nullptr ? part : add(graph, total, part);
    }
  }
  graph.context = outside;

  std::vector<Node*> results;
  results.reserve(targets.size());
  for (const Node* target : targets) results.push_back(wanted.contains(target) ? adjoints[target] : nullptr);
  return results;
}

}  // namespace mpcnn::ir
