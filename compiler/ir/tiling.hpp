#pragma once

#include "compiler/ir/graph.hpp"

namespace mpcnn::ir {

/// `result`, computed from a few of the rows of `rows` at a time, so that no tensor on the way has much more
/// than `limit` elements. That keeps a model's memory flat on a large test set. It returns `result` itself if
/// nothing is that large, or if it cannot prove that each row of the result follows from its own row alone. A
/// gradient through the new node falls back on the whole computation.
Node* tile_by_rows(Graph& graph, Node* rows, Node* result, std::int64_t limit);

}  // namespace mpcnn::ir
