#pragma once

#include "compiler/ir/graph.hpp"

namespace mpcnn {

/// By node number, the sums and views whose operands are better opened first. Their results are then masked
/// too, so a product needs no opening of those. That is less work where the terms are fewer than the result,
/// as in the gradient of a maximum: of its two halves, one is the incoming gradient less the other.
std::vector<bool> early_openings(const Graph& graph);

}  // namespace mpcnn
