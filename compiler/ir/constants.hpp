#pragma once

#include <optional>

#include "compiler/ir/graph.hpp"

/// What the compiler can work out about public values.
namespace mpcnn::ir {

/// Fills in a node's `values` and narrows its range, if it is small and follows from constants alone.
bool work_out(Node& node);

/// The innermost loop that a public value comes from, if there is one.
const Block* loop_behind(const Node* node);

/// b - a, if it is the same in every pass of the loops that the two scalars depend on.
std::optional<double> constant_gap(const Node* a, const Node* b);

/// Whether a scalar is a linear function of loop counters, and so takes both ends of its range.
bool reaches_its_range(const Node* node);

}  // namespace mpcnn::ir
