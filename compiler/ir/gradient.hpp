#pragma once

#include "compiler/ir/graph.hpp"

namespace mpcnn::ir {

/// Gradients are means over a batch, and so far smaller than the values that they belong to. They keep this
/// many more bits after the point.
constexpr int gradient_guard_bits = 8;

/// The gradient of a scalar with respect to each target, in reverse mode. Throws MustUnroll if it would have
/// to pass through the passes of a loop. It is null for a target that the scalar does not depend on.
std::vector<Node*> gradients(Graph& graph, Node* loss, const std::vector<Node*>& targets);

}  // namespace mpcnn::ir
