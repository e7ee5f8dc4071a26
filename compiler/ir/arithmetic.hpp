#pragma once

#include "compiler/ir/graph.hpp"
#include "runtime/spdz/bilinear.hpp"
#include "vm/bytecode/functions.hpp"

/// Builds the IR's arithmetic, with its types and ranges. Operands broadcast as in NumPy. A secret result is
/// held to the current precision. Every function throws a Fault for operands that do not fit.
namespace mpcnn::ir {

Node* constant(Graph& graph, double value, bool integer);
Node* iota(Graph& graph, std::int64_t size);

Node* add(Graph& graph, Node* a, Node* b);
Node* subtract(Graph& graph, Node* a, Node* b);
Node* multiply(Graph& graph, Node* a, Node* b);
Node* negate(Graph& graph, Node* a);
/// The divisor is public.
Node* divide(Graph& graph, Node* a, Node* b);
/// Both are public.
Node* binary(Graph& graph, Binary function, Node* a, Node* b);
Node* unary(Graph& graph, Unary function, Node* a);

/// a > b if `strict`, and otherwise a >= b. The difference may be wider than the precision.
Node* greater(Graph& graph, Node* a, Node* b, bool strict);
Node* not_equal(Graph& graph, Node* a, Node* b);
/// 1 where `a` is not 0.
Node* truth(Graph& graph, Node* a);
Node* where(Graph& graph, Node* condition, Node* a, Node* b);

/// The matrix product of NumPy's `@`.
Node* matmul(Graph& graph, Node* a, Node* b);
Node* product(Graph& graph, const Bilinear& map, Node* a, Node* b, Shape shape);

/// The same values, under a promise about their range.
Node* assume(Graph& graph, Node* a, Interval range);
/// Truncated to so many bits after the point.
Node* round(Graph& graph, Node* a, int fraction);

/// Stores a node whose `range` is what its operands allow, after holding it to the current precision.
Node* bounded(Graph& graph, Node node);

}  // namespace mpcnn::ir
