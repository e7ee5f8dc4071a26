#include "compiler/ir/shapes.hpp"

#include <numeric>

#include "compiler/ir/arithmetic.hpp"

namespace mpcnn::ir {
namespace {

/// A node with some of `a`'s elements.
Node like(Op op, Node* a, Shape shape) {
  return {.op = op,
          .operands = {a},
          .shape = std::move(shape),
          .range = a->range,
          .integer = a->integer,
          .precision = a->precision};
}

/// Stores a node that adds up to `terms` of its operand's elements in each place, or `exactly` so many.
Node* added_up(Graph& graph, Node node, std::int64_t terms, bool exactly) {
  node.range = node.range * static_cast<double>(terms);
  if (!exactly) node.range = hull(node.range, {});
  return terms == 1 ? graph.add(std::move(node)) : bounded(graph, std::move(node));
}

/// The order of axes that brings `count` of them, from `from` on, to `to`.
std::vector<std::size_t> moved_axes(std::size_t rank, std::size_t from, std::size_t count, std::size_t to) {
  std::vector<std::size_t> axes(rank);
  std::iota(axes.begin(), axes.end(), 0);
  const auto at = [&](std::size_t axis) { return axes.begin() + static_cast<std::ptrdiff_t>(axis); };
  if (to < from)
    std::rotate(at(to), at(from), at(from + count));
  else
    std::rotate(at(from), at(from + count), at(to + count));
  return axes;
}

}  // namespace

Shape common_shape(const Shape& a, const Shape& b) {
  const Shape& shorter = a.size() < b.size() ? a : b;
  Shape shape = a.size() < b.size() ? b : a;
  for (std::size_t i = 0; i < shorter.size(); ++i) {
    std::int64_t& extent = shape[shape.size() - shorter.size() + i];
    if (extent != shorter[i] && extent != 1 && shorter[i] != 1)
      throw Fault{fmt::format("the shapes {} and {} do not broadcast", to_string(a), to_string(b)),
                  fmt::format("counted from the last axis, {} meets {}; they must be equal, or one must be 1",
                              extent, shorter[i])};
    extent = std::max(extent, shorter[i]);
  }
  return shape;
}

std::size_t axis_of(const Shape& shape, std::int64_t axis) {
  if (axis < -std::ssize(shape) || axis >= std::ssize(shape))
    throw Fault{fmt::format("a tensor of shape {} has no axis {}", to_string(shape), axis),
                "axes count from 0, and -1 is the last"};
  return static_cast<std::size_t>(axis < 0 ? axis + std::ssize(shape) : axis);
}

Node* reshape(Graph& graph, Node* a, Shape shape) {
  const Shape asked = shape;
  if (const auto open = std::ranges::find(shape, -1); open != shape.end()) {
    *open = 1;
    *open = a->size() / std::max<std::int64_t>(1, element_count(shape));
  }
  if (element_count(shape) != a->size())
    throw Fault{fmt::format("cannot reshape {} to {}", to_string(a->shape), to_string(asked)),
                fmt::format("the extents must multiply to {}; one of them may be -1", a->size())};
  return graph.add(like(Op::alias, a, std::move(shape)));
}

Node* detach(Graph& graph, Node* a) { return graph.add(like(Op::detach, a, a->shape)); }

Node* view(Graph& graph, Node* a, const Layout& layout, Shape shape) {
  check_shape(shape);
  if (layout.is_identity(a->size())) return reshape(graph, a, std::move(shape));
  Node node = like(Op::view, a, std::move(shape));
  node.attributes = layout.merged().code();
  return graph.add(std::move(node));
}

Node* scatter(Graph& graph, Node* a, const Layout& layout, Shape shape) {
  const std::int64_t size = element_count(shape);
  if (layout.is_identity(size)) return reshape(graph, a, std::move(shape));
  Node node = like(Op::scatter, a, std::move(shape));
  node.attributes = layout.merged().code();
  const std::int64_t terms = layout.multiplicity();
  return added_up(graph, std::move(node), terms, a->size() % size == 0 && a->size() / size == terms);
}

Node* broadcast(Graph& graph, Node* a, const Shape& shape) {
  if (a->shape == shape) return a;
  check_shape(shape);
  if (common_shape(a->shape, shape) != shape)
    throw Fault{fmt::format("cannot broadcast {} to {}", to_string(a->shape), to_string(shape)),
                "only an axis of 1 can grow"};
  Layout layout{0, shape, Shape(shape.size())};
  const Shape strides = row_major_strides(a->shape);
  for (std::size_t i = 0; i < strides.size(); ++i)
    if (a->shape[i] > 1) layout.strides[shape.size() - strides.size() + i] = strides[i];
  return view(graph, a, layout, shape);
}

Node* transpose(Graph& graph, Node* a, const std::vector<std::size_t>& axes) {
  const Shape strides = row_major_strides(a->shape);
  Layout layout;
  for (const std::size_t axis : axes) {
    layout.extents.push_back(a->shape[axis]);
    layout.strides.push_back(strides[axis]);
  }
  return view(graph, a, layout, layout.extents);
}

Node* untransposed(const Node* a) {
  if (a->op != Op::view || a->shape.size() != 2 || a->operands[0]->size() != a->size()) return nullptr;
  return a->attributes == Layout{0, a->shape, {1, a->shape[0]}}.code() ? a->operands[0] : nullptr;
}

Node* slice(Graph& graph, Node* a, std::size_t axis, std::int64_t first, std::int64_t count) {
  Layout layout{0, a->shape, row_major_strides(a->shape)};
  layout.offset = first * layout.strides[axis];
  layout.extents[axis] = count;
  return view(graph, a, layout, layout.extents);
}

Node* windows(Graph& graph, Node* a, const Shape& size, const Shape& stride) {
  const std::size_t rank = a->shape.size();
  if (rank < 2 || size[0] > a->shape[rank - 2] || size[1] > a->shape[rank - 1])
    throw Fault{fmt::format("a window of {} does not fit into {}", to_string(size), to_string(a->shape)),
                "the last two axes are the height and the width"};
  const std::int64_t height = a->shape[rank - 2], width = a->shape[rank - 1];
  const std::int64_t rows = (height - size[0]) / stride[0] + 1, columns = (width - size[1]) / stride[1] + 1;
  Shape shape{size[0] * size[1]};
  shape.insert(shape.end(), a->shape.begin(), a->shape.end() - 2);
  shape.insert(shape.end(), {rows, columns});
  const Layout layout{0,
                      {size[0], size[1], a->size() / (height * width), rows, columns},
                      {width, 1, height * width, std::min(stride[0], height) * width, stride[1]}};
  return view(graph, a, layout, shape);
}

Node* sum(Graph& graph, Node* a, const std::vector<std::size_t>& axes) {
  Shape shape = a->shape;
  for (const std::size_t axis : axes) shape[axis] = 1;
  Layout layout{0, a->shape, row_major_strides(shape)};
  for (const std::size_t axis : axes) layout.strides[axis] = 0;
  return scatter(graph, a, layout, shape);
}

Node* take(Graph& graph, Node* a, std::size_t axis, Node* indices) {
  if (axis > 0) {
    Node* rows = take(graph, transpose(graph, a, moved_axes(a->shape.size(), axis, 1, 0)), 0, indices);
    return transpose(graph, rows, moved_axes(rows->shape.size(), 0, indices->shape.size(), axis));
  }
  Shape shape = indices->shape;
  shape.insert(shape.end(), a->shape.begin() + 1, a->shape.end());
  Node node = like(Op::take, a, std::move(shape));
  node.operands.push_back(indices);
  return graph.add(std::move(node));
}

Node* put(Graph& graph, Node* a, Node* indices, Shape shape) {
  Node node = like(Op::put, a, std::move(shape));
  node.operands.push_back(indices);
  return added_up(graph, std::move(node), indices->size(), false);
}

Node* concat(Graph& graph, const std::vector<Node*>& parts, std::size_t axis) {
  Node node = like(Op::concat, parts[0], parts[0]->shape);
  node.operands = parts;
  node.precision = graph.context.precision;
  node.shape[axis] = 0;
  for (const Node* part : parts) {
    Shape others = part->shape;
    if (others.size() == node.shape.size()) others[axis] = node.shape[axis];
    if (others != node.shape)
      throw Fault{fmt::format("cannot join {} and {}", to_string(parts[0]->shape), to_string(part->shape)),
                  fmt::format("they may differ only along axis {}", axis)};
    node.shape[axis] += part->shape[axis];
    node.range = hull(node.range, part->range);
    node.integer = node.integer && part->integer;
    if (part->secret) node.precision.fraction = std::max(node.precision.fraction, part->precision.fraction);
  }
  node.attributes = {
      element_count({node.shape.begin(), node.shape.begin() + static_cast<std::ptrdiff_t>(axis)})};
  return node.range.finite() ? graph.add(std::move(node)) : bounded(graph, std::move(node));
}

}  // namespace mpcnn::ir
