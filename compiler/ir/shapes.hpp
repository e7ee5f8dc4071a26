#pragma once

#include "compiler/ir/graph.hpp"
#include "vm/bytecode/layout.hpp"

/// Builds the IR's nodes that move elements about. They keep their operand's precision, except for those that
/// add elements up. Every function throws a Fault for shapes that do not fit.
namespace mpcnn::ir {

/// The shape that both broadcast to.
Shape common_shape(const Shape& a, const Shape& b);
/// An axis as NumPy reads it: -1 is the last.
std::size_t axis_of(const Shape& shape, std::int64_t axis);

/// A new node with the same elements. One extent may be -1.
Node* reshape(Graph& graph, Node* a, Shape shape);
Node* detach(Graph& graph, Node* a);
Node* broadcast(Graph& graph, Node* a, const Shape& shape);
Node* transpose(Graph& graph, Node* a, const std::vector<std::size_t>& axes);
/// The matrix that `a` is the transposition of, if it is one.
Node* untransposed(const Node* a);
Node* slice(Graph& graph, Node* a, std::size_t axis, std::int64_t first, std::int64_t count);
/// For images [..., height, width], the places of each window in turn: [window elements, ..., rows, columns].
Node* windows(Graph& graph, Node* a, const Shape& size, const Shape& stride);

Node* view(Graph& graph, Node* a, const Layout& layout, Shape shape);
Node* scatter(Graph& graph, Node* a, const Layout& layout, Shape shape);
/// The summed axes stay, with an extent of 1.
Node* sum(Graph& graph, Node* a, const std::vector<std::size_t>& axes);

/// Like NumPy's `take`. The indices are public.
Node* take(Graph& graph, Node* a, std::size_t axis, Node* indices);
Node* put(Graph& graph, Node* a, Node* indices, Shape shape);
Node* concat(Graph& graph, const std::vector<Node*>& parts, std::size_t axis);

}  // namespace mpcnn::ir
