#include "compiler/ir/simplify.hpp"

#include <map>
#include <tuple>

#include "compiler/ir/constants.hpp"
#include "vm/bytecode/functions.hpp"
#include "vm/bytecode/layout.hpp"

namespace mpcnn::ir {
namespace {

bool is(const Node* node, double value) { return node->known() && node->range.low == value; }

bool is_negation(const Node* node) {
  return node->secret && node->op == Op::subtract && is(node->operands[0], 0) &&
         node->trust == Node::Trust::proven;
}

void make_alias(Node& node, Node* of) {
  node.op = Op::alias;
  node.operands = {of};
  node.attributes.clear();
}

void make_constant(Node& node, std::vector<double> values) {
  node.op = Op::constant;
  node.values = std::move(values);
  node.operands.clear();
  node.attributes.clear();
  node.secret = false;
  node.trust = Node::Trust::proven;
}

/// The node that this one only gives another shape.
const Node* unshaped(const Node* node) {
  for (int steps = 0; steps < 8 && node->op == Op::alias && node->trust == Node::Trust::proven; ++steps)
    node = node->operands[0];
  return node;
}

/// In how many runs a scatter puts its operand, at the start of each or at its end, or 0 if it does
/// otherwise.
std::int64_t runs_of(const Node* node, bool at_end) {
  if (!node->secret || node->op != Op::scatter || node->trust != Node::Trust::proven) return 0;
  const Layout layout = Layout::from_code(node->attributes, node->size()).merged();
  const bool has_runs = layout.strides.back() == 1;
  if (layout.extents.size() > (has_runs ? 2 : 1)) return 0;
  const std::int64_t length = has_runs ? layout.extents.back() : 1, runs = layout.size() / length;
  const std::int64_t pitch = runs == 1 ? node->size() : layout.strides[0];
  return pitch * runs == node->size() && layout.offset == (at_end ? pitch - length : 0) ? runs : 0;
}

/// The gradients of two slices that make a whole need no zeros and no sum.
bool join_parts(Node& sum, const Node* front, const Node* back) {
  const std::int64_t runs = runs_of(front, false);
  if (runs == 0 || runs != runs_of(back, true) ||
      front->operands[0]->size() + back->operands[0]->size() != sum.size())
    return false;
  sum.op = Op::concat;
  sum.operands = {front->operands[0], back->operands[0]};
  sum.attributes = {runs};
  return true;
}

void fold(Node& node) {
  if (node.op == Op::custom || node.op == Op::detach) make_alias(node, node.operands[0]);
  if (node.range.single()) return make_constant(node, {});
  if (node.operands.empty()) return;
  node.secret = std::ranges::any_of(node.operands, &Node::secret);
  if (work_out(node)) return make_constant(node, node.values);
  Node *a = node.operands.front(), *b = node.operands.back();
  const bool adds = node.op == Op::add, multiplies = node.op == Op::multiply;
  if ((adds && is(a, 0)) || (multiplies && is(a, 1))) return make_alias(node, b);
  if (((adds || node.op == Op::subtract) && is(b, 0)) || (multiplies && is(b, 1))) return make_alias(node, a);
  if (node.op == Op::round && !node.secret) return make_alias(node, a);
  if (adds && (join_parts(node, unshaped(a), unshaped(b)) || join_parts(node, unshaped(b), unshaped(a))))
    return;
  if (adds && (is_negation(a) || is_negation(b))) {
    node.op = Op::subtract;
    node.operands = is_negation(b) ? std::vector{a, b->operands[1]} : std::vector{b, a->operands[1]};
  }
}

class Simplifier {
 public:
  explicit Simplifier(const Graph& graph)
      : replacements_(graph.size()), live_(graph.size()), guarded_(graph.size()) {}

  /// Finds what the reveals, saves and watches depend on, and what the guards do.
  void mark(const Block& root) {
    std::vector<const Node*> pending = guards_;
    add_effects(root, pending);
    live_.assign(live_.size(), false);
    while (!pending.empty()) {
      const Node* node = pending.back();
      pending.pop_back();
      if (live_[node->number]) continue;
      live_[node->number] = true;
      pending.insert(pending.end(), node->operands.begin(), node->operands.end());
    }
  }

  void merge(Block& block) {
    for (Node* node : block.nodes) {
      // A carry's next value comes later, and is replaced when the block is done.
      const std::size_t known = node->op == Op::carry ? 1 : node->operands.size();
      for (std::size_t i = 0; i < known; ++i) replace(node->operands[i]);
      if (node->op == Op::loop) merge(*node->body);
      if (node->op >= Op::index || node->op == Op::input || !live_[node->number]) continue;
      if (node->op == Op::unary && node->range.single()) guard(node->operands[0]);
      fold(*node);
      if (node->op == Op::constant || node->op >= Op::alias || node->op == Op::iota)
        replacements_[node->number] = seen_.try_emplace(key_of(*node), node).first->second;
    }
    for (Node* carry : block.carries) replace(carry->operands[1]);
  }

  /// Returns whether anything is left.
  bool sweep(Block& block) {
    const auto dead = [&](Node* node) {
      return node->op == Op::loop ? !sweep(*node->body) : !live_[node->number];
    };
    std::erase_if(block.carries, dead);
    std::erase_if(block.nodes, dead);
    return !block.nodes.empty();
  }

 private:
  /// All that makes two nodes the same. Shapes no longer matter, but sizes do.
  using Key = std::tuple<std::vector<std::int64_t>, std::vector<double>, const Block*>;

  static Key key_of(const Node& node) {
    std::vector<std::int64_t> whole{static_cast<std::int64_t>(node.op), node.size(), node.integer ? 1 : 0,
                                    node.secret ? node.precision.fraction : 0, std::ssize(node.operands)};
    for (const Node* operand : node.operands) whole.push_back(static_cast<std::int64_t>(operand->number));
    whole.insert(whole.end(), node.attributes.begin(), node.attributes.end());
    std::vector<double> real = node.values;
    real.insert(real.end(), {node.range.low, node.range.high});
    return {std::move(whole), std::move(real), node.block};
  }

  static void add_effects(const Block& block, std::vector<const Node*>& effects) {
    for (const Node* node : block.nodes) {
      if (node->op == Op::loop) add_effects(*node->body, effects);
      if (node->op == Op::reveal || node->op == Op::save || node->op == Op::watch) effects.push_back(node);
    }
  }

  /// A comparison that its operand's range decides is not computed. But that range may rest on values not
  /// overflowing, so those stay for `simulate` to check.
  void guard(const Node* operand) {
    for (std::vector<const Node*> pending{operand}; !pending.empty();) {
      const Node* node = pending.back();
      pending.pop_back();
      if (!node->secret || guarded_[node->number]) continue;
      guarded_[node->number] = true;
      if (node->trust != Node::Trust::proven || node->op >= Op::index)
        guards_.push_back(node);
      else if (node->op != Op::unary || node->attributes[0] == static_cast<std::int64_t>(Unary::floor))
        pending.insert(pending.end(), node->operands.begin(), node->operands.end());
    }
  }

  void replace(Node*& node) const {
    if (replacements_[node->number] != nullptr) node = replacements_[node->number];
  }

  std::map<Key, Node*> seen_;
  std::vector<Node*> replacements_;
  std::vector<const Node*> guards_;
  std::vector<bool> live_, guarded_;
};

}  // namespace

void simplify(Graph& graph) {
  Simplifier simplifier(graph);
  simplifier.mark(graph.root);
  simplifier.merge(graph.root);
  simplifier.mark(graph.root);
  simplifier.sweep(graph.root);
}

}  // namespace mpcnn::ir
