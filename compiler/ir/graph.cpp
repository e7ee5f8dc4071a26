#include "compiler/ir/graph.hpp"

namespace mpcnn {
namespace {

bool stays_put(Op op) {
  return op == Op::uniform || op == Op::permutation || op == Op::random_bits || op >= Op::index;
}

}  // namespace

void check_shape(const Shape& shape) {
  if (shape.size() > max_rank)
    throw Fault{fmt::format("a tensor of {} axes is past the limit of {}", shape.size(), max_rank),
                "merge axes with reshape"};
  if (std::ranges::any_of(shape, [](std::int64_t extent) { return extent < 1; }))
    throw Fault{fmt::format("a tensor of shape {} has no elements", to_string(shape)),
                "every axis needs at least one"};
  if (element_count(shape) > max_elements)
    throw Fault{fmt::format("a tensor of shape {} is past the limit of 2^32 elements", to_string(shape)),
                "work on it in batches"};
}

Node* Graph::add(Node node) {
  check_shape(node.shape);
  if (meter) meter(std::ssize(node.operands) / 8);
  node.number = nodes_.size();
  node.site = context.site;
  node.block = stays_put(node.op) ? context.block : &root;
  for (const Node* operand : node.operands) {
    node.secret = node.secret || (operand->secret && (node.op != Op::custom || operand == node.operands[0]));
    if (!stays_put(node.op) && operand->block->depth > node.block->depth) node.block = operand->block;
  }
  if (std::isnan(node.range.low) || std::isnan(node.range.high)) node.range = Interval::everything();
  if (node.known() && node.shape.empty()) ++known_;
  Node* stored = &nodes_.emplace_back(std::move(node));
  stored->block->nodes.push_back(stored);
  return stored;
}

Block* Graph::new_block() { return &blocks_.emplace_back(Block{context.block, context.block->depth + 1}); }

void Graph::set_site(const Site& site) {
  if (context.site != nullptr && *context.site == site) return;
  // A site that no node came from is not worth keeping.
  if (!sites_.empty() && nodes_at_last_site_ == nodes_.size())
    sites_.back() = site;
  else
    sites_.push_back(site);
  nodes_at_last_site_ = nodes_.size();
  context.site = &sites_.back();
}

}  // namespace mpcnn
