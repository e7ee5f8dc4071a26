#pragma once

#include "compiler/ir/graph.hpp"

namespace mpcnn::ir {

/// Folds constants and identities, merges equal nodes, and removes all that no reveal needs, such as a loss
/// of which only the gradient is used. It runs after tracing, since `grad` must still tell equal nodes apart.
void simplify(Graph& graph);

}  // namespace mpcnn::ir
