#include "compiler/lower/early_openings.hpp"

#include <optional>
#include <set>

#include "vm/bytecode/functions.hpp"

namespace mpcnn {
namespace {

/// The most nodes that are looked at behind one operand.
constexpr std::size_t max_visits = 32;

bool gives_bits(const Node* node) {
  node = behind_views(node);
  return node->secret &&
         (node->op == Op::random_bits ||
          (node->op == Op::unary && static_cast<Unary>(node->attributes[0]) >= Unary::nonnegative));
}

bool multiplies_secrets(const Node* node) {
  return (node->op == Op::multiply || node->op == Op::product) && node->operands[0]->secret &&
         node->operands[1]->secret;
}

/// Such a product has the scale of its other operand, and so mostly needs no truncation when it is opened.
bool is_selection(const Node* node) {
  return node->op == Op::multiply && multiplies_secrets(node) &&
         std::ranges::any_of(node->operands, gives_bits);
}

bool keeps_masks(const Node* node) {
  return only_picks(node) || node->op == Op::scatter || node->op == Op::concat || node->op == Op::add ||
         node->op == Op::subtract;
}

/// How a secret is made of selections and opened secrets.
struct Makeup {
  std::vector<const Node*> terms, steps;
};

class OpeningPlan {
 public:
  explicit OpeningPlan(const Graph& graph) : early(graph.size()), opened_(graph.size()) {}

  void visit(const Block& block) {
    for (const Node* node : block.nodes) {
      if (node->op == Op::loop) visit(*node->body);
      if (node->op == Op::input) opened_[node->number] = true;
      if (!multiplies_secrets(node)) continue;
      for (const Node* operand : node->operands) consider(operand);
    }
  }

  std::vector<bool> early;

 private:
  void consider(const Node* operand) {
    const std::optional<Makeup> makeup = makeup_of(operand);
    if (!makeup) return;
    std::int64_t unopened = 0;
    for (const Node* term : makeup->terms) unopened += opened_[term->number] ? 0 : term->size();
    // A view opens its source by itself, unless that is larger.
    const bool is_view = std::ranges::all_of(makeup->steps, only_picks);
    if (unopened < operand->size() + (is_view ? 1 : 0)) {
      for (const Node* term : makeup->terms) opened_[term->number] = true;
      for (const Node* step : makeup->steps) early[step->number] = early[step->number] || !is_view;
    }
    opened_[operand->number] = true;
  }

  std::optional<Makeup> makeup_of(const Node* whole) const {
    Makeup makeup;
    std::vector<const Node*> pending{whole};
    for (std::set<const Node*> seen; !pending.empty();) {
      const Node* node = pending.back();
      pending.pop_back();
      if (!node->secret || !seen.insert(node).second) continue;
      if (seen.size() > max_visits || node->block != whole->block ||
          node->precision.fraction > whole->precision.fraction)
        return std::nullopt;
      if (opened_[node->number] || is_selection(node)) {
        makeup.terms.push_back(node);
        continue;
      }
      if (!keeps_masks(node) || node->operands.size() > max_visits) return std::nullopt;
      makeup.steps.push_back(node);
      pending.insert(pending.end(), node->operands.begin(), node->operands.end());
    }
    return makeup;
  }

  /// The inputs, and the selections and sums of such that are opened early or for a product.
  std::vector<bool> opened_;
};

}  // namespace

std::vector<bool> early_openings(const Graph& graph) {
  OpeningPlan plan(graph);
  plan.visit(graph.root);
  return std::move(plan.early);
}

}  // namespace mpcnn
