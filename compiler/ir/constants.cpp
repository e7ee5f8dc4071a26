#include "compiler/ir/constants.hpp"

#include <map>
#include <numeric>
#include <unordered_set>

#include "vm/bytecode/functions.hpp"
#include "vm/bytecode/layout.hpp"

namespace mpcnn::ir {
namespace {

/// Larger tensors are left to the VM, so that the bytecode stays small. A list in the source may be longer.
constexpr std::int64_t max_worked_out = 256;
/// How many nodes of an index or a loop bound are looked at to see that it is linear.
constexpr int max_terms = 200;

std::vector<double> along_layout(const Node& node) {
  const std::vector<double>& from = node.operands[0]->values;
  std::vector<double> out(static_cast<std::size_t>(node.size()));
  const bool reads = node.op == Op::view;
  const Layout layout = Layout::from_code(node.attributes, reads ? std::ssize(from) : node.size());
  layout.for_each_run([&](std::int64_t first, std::int64_t place) {
    for (std::int64_t i = 0; i < layout.extents.back(); ++i, place += layout.strides.back())
      out[reads ? first + i : place] += from[reads ? place : first + i];
  });
  return out;
}

/// Empty if an index is out of reach, which the run then reports.
std::vector<double> rows_taken(const Node& node) {
  const std::vector<double>&from = node.operands[0]->values, &indices = node.operands[1]->values;
  const std::int64_t length = node.size() / std::ssize(indices), rows = std::ssize(from) / length;
  std::vector<double> out;
  for (const double index : indices) {
    if (index < static_cast<double>(-rows) || index >= static_cast<double>(rows)) return {};
    const auto row = from.begin() + (static_cast<std::int64_t>(index) + rows) % rows * length;
    out.insert(out.end(), row, row + length);
  }
  return out;
}

std::vector<double> compute(const Node& node) {
  std::vector<double> out;
  const auto elementwise = [&](Binary function) {
    for (std::size_t i = 0; i < node.operands[0]->values.size(); ++i)
      out.push_back(evaluate(function, node.operands[0]->values[i], node.operands[1]->values[i]));
    return out;
  };
  switch (node.op) {
    case Op::iota:
      out.resize(static_cast<std::size_t>(node.size()));
      std::iota(out.begin(), out.end(), 0.0);
      return out;
    case Op::alias:
    case Op::detach:
    case Op::custom:
      return node.operands[0]->values;
    case Op::add:
      return elementwise(Binary::add);
    case Op::subtract:
      return elementwise(Binary::subtract);
    case Op::multiply:
      return elementwise(Binary::multiply);
    case Op::divide:
      return elementwise(Binary::divide);
    case Op::binary:
      return elementwise(static_cast<Binary>(node.attributes[0]));
    case Op::unary:
      for (const double x : node.operands[0]->values)
        out.push_back(evaluate(static_cast<Unary>(node.attributes[0]), x));
      return out;
    case Op::view:
    case Op::scatter:
      return along_layout(node);
    case Op::take:
      return rows_taken(node);
    case Op::concat:
      for (std::int64_t run = 0; run < node.attributes[0]; ++run)
        for (const Node* part : node.operands) {
          const std::int64_t length = part->size() / node.attributes[0];
          out.insert(out.end(), part->values.begin() + run * length,
                     part->values.begin() + (run + 1) * length);
        }
      return out;
    default:
      return out;
  }
}

/// Whether it is yet to be found out if a node's values can be worked out.
bool is_open(const Node& node) {
  const bool small =
      node.size() <= max_worked_out || (node.op == Op::concat && node.size() == std::ssize(node.operands));
  return node.values.empty() && !node.secret && !node.varies && small;
}

/// Finds that out for a node whose operands are not open.
void settle(Node& node) {
  const auto has_values = [](const Node* operand) { return !operand->values.empty(); };
  if (node.known())
    node.values.assign(static_cast<std::size_t>(node.size()), node.range.low);
  else if (node.op < Op::index && std::ranges::all_of(node.operands, has_values))
    node.values = compute(node);
  const auto allowed = [&](double value) {
    return std::isfinite(value) && (node.trust == Node::Trust::proven || node.range.contains({value, value}));
  };
  if (!std::ranges::all_of(node.values, allowed)) node.values.clear();
  node.varies = node.values.empty();
  if (!node.varies) node.range = {std::ranges::min(node.values), std::ranges::max(node.values)};
}

/// A sum of multiples of nodes. The null node stands for 1.
using Linear = std::map<const Node*, double>;

void expand(const Node* node, double factor, Linear& sum, int& budget) {
  const auto operand = [&](std::size_t i, double times) {
    expand(node->operands[i], factor * times, sum, budget);
  };
  const Op op = --budget > 0 ? node->op : Op::index;
  if (node->known()) {
    sum[nullptr] += factor * node->range.low;
  } else if (op == Op::alias || op == Op::detach) {
    operand(0, 1);
  } else if (op == Op::add || op == Op::subtract) {
    operand(0, 1);
    operand(1, op == Op::add ? 1 : -1);
  } else if (op == Op::multiply && (node->operands[0]->known() || node->operands[1]->known())) {
    const std::size_t varying = node->operands[0]->known() ? 1 : 0;
    operand(varying, node->operands[1 - varying]->range.low);
  } else {
    sum[node] += factor;
  }
}

}  // namespace

bool work_out(Node& node) {
  for (std::vector<Node*> pending{&node}; !pending.empty();) {
    Node& next = *pending.back();
    const std::size_t waiting = pending.size();
    if (is_open(next) && !next.known() && next.op < Op::index)
      for (Node* operand : next.operands)
        if (is_open(*operand)) pending.push_back(operand);
    if (pending.size() > waiting) continue;
    if (is_open(next)) settle(next);
    pending.pop_back();
  }
  return !node.values.empty();
}

const Block* loop_behind(const Node* node) {
  const Block* found = nullptr;
  std::unordered_set<const Node*> seen;
  for (std::vector<const Node*> pending{node}; !pending.empty();) {
    const Node* next = pending.back();
    pending.pop_back();
    if (next->known() || !seen.insert(next).second) continue;
    if (next->op != Op::index && next->op != Op::carry)
      pending.insert(pending.end(), next->operands.begin(), next->operands.end());
    else if (found == nullptr || next->block->depth > found->depth)
      found = next->block;
  }
  return found;
}

std::optional<double> constant_gap(const Node* a, const Node* b) {
  Linear sum;
  int budget = max_terms;
  expand(b, 1, sum, budget);
  expand(a, -1, sum, budget);
  const bool constant =
      std::ranges::all_of(sum, [](const auto& term) { return term.first == nullptr || term.second == 0; });
  return constant ? std::optional(sum[nullptr]) : std::nullopt;
}

bool reaches_its_range(const Node* node) {
  Linear sum;
  int budget = max_terms;
  expand(node, 1, sum, budget);
  Interval range;
  for (const auto& [term, factor] : sum) {
    if (term != nullptr && term->op != Op::index) return false;
    range = range + (term == nullptr ? Interval{1, 1} : term->range) * factor;
  }
  return range == node->range;
}

}  // namespace mpcnn::ir
