#pragma once

#include "compiler/lower/forms.hpp"

namespace mpcnn {

/// A secret that stands for its field elements times 2^-scale.
struct Fixed {
  Held* held = nullptr;
  int scale = 0;
};

/// Thrown for a node whose range and precision together are too wide for the field.
struct DoesNotFit {
  const Node* node = nullptr;
};

/// Lowers the secret nodes, and chooses their scales. A value keeps all the bits that it has for as long as
/// the field has room for them, and is truncated only where it is opened anyway or would not fit. Every value
/// stays below 2^(field bits - security) as an integer, which bounds the odds that an opening wraps.
class FixedPoint {
 public:
  FixedPoint(Emitter& emitter, Publics& publics, Forms& forms, const Graph& graph);

  void lower(const Node* node);
  void bind(const Node* node, Fixed value) { values_[node->number] = value; }
  Fixed of(const Node* node) const { return values_[node->number]; }

  /// The greatest scale at which the node's range fits the field.
  int room(const Node* node) const { return capacity_ - node->range.bits(); }
  /// The scale that a node, secret or public, brings to a sum that keeps `fraction` bits.
  int natural_scale(const Node* node, int fraction) const;
  /// A node, secret or public, at this scale and in this form, which is shared or masked.
  Held* convert(const Node* node, int scale, Form form);
  /// Truncated to the node's precision.
  Fixed rounded(const Node* node);

 private:
  Fixed compute(const Node* node);
  Fixed compute_from_openings(const Node* node);
  Fixed at_scale(Fixed value, int scale);
  /// The scale of a node once it is truncated to its precision.
  int coarse_scale(const Node* node) const;
  /// The scale and form in which a node's operands can be added or joined.
  std::pair<int, Form> common_ground(const Node* node) const;

  Fixed load(const Node* node);
  Fixed add(const Node* node);
  Fixed concat(const Node* node);
  Fixed sum(const Node* node);
  Fixed unary(const Node* node);
  Fixed times_public(const Node* node, std::size_t secret_side);
  Fixed times_secret(const Node* node);
  void check(const Node* node);

  Emitter& emitter_;
  Publics& publics_;
  Forms& forms_;
  int capacity_;
  std::vector<Fixed> values_;
  /// How many matrix products and convolutions use each node.
  std::vector<int> products_;
  std::vector<bool> opens_early_;
  /// All tensors of each loaded model, by its number.
  std::map<std::int64_t, Held*> loaded_;
};

}  // namespace mpcnn
