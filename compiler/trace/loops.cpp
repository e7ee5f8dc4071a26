#include "compiler/ir/arithmetic.hpp"
#include "compiler/ir/constants.hpp"
#include "compiler/ir/shapes.hpp"
#include "compiler/trace/tracer.hpp"

namespace mpcnn {
namespace {

/// Types only ever widen, and mostly settle in two passes. A loop that needs more than this is written out.
constexpr int max_attempts = 7;

/// A variable that one pass hands to the next.
struct Carried {
  Cell* cell = nullptr;
  /// What holds for it at the start of every pass. The first operand is its first value.
  Node type;
  Node* node = nullptr;
};

Node* tensor_in(const Value& value, const Statement& loop) {
  if (value.as<Node*>() == nullptr) throw MustUnroll{&loop};
  return *value.as<Node*>();
}

Carried carry(Cell* cell, Node* first) {
  return {cell,
          {.op = Op::carry,
           .operands = {first},
           .shape = first->shape,
           .range = first->range,
           .integer = first->integer,
           .secret = first->secret,
           .precision = first->precision,
           .name = cell->title}};
}

/// An end that has moved goes to 0 if it can, so that a counter stays positive and a decaying rate small.
Interval outgrown(const Interval& range, const Interval& next) {
  const Interval all = Interval::everything();
  return {next.low >= range.low ? range.low
          : next.low >= 0       ? 0
                                : all.low,
          next.high <= range.high ? range.high
          : next.high <= 0        ? 0
                                  : all.high};
}

/// A public value of unknown size enters a secret variable only within its range, which the VM enforces.
Node* entering(Graph& graph, Node* value, const Node& type) {
  return type.secret && !value->range.finite() ? ir::assume(graph, value, type.range) : value;
}

/// Widens a type to hold `next` too. Returns whether it did so already.
bool widen(Node& type, const Node& next, bool first_attempt) {
  const auto traits = [&] { return std::tuple(type.secret, type.integer, type.precision, type.range); };
  const auto before = traits();
  if (next.secret)
    type.precision = !type.secret ? next.precision
                                  : Precision{std::max(type.precision.integer, next.precision.integer),
                                              std::max(type.precision.fraction, next.precision.fraction)};
  type.secret = type.secret || next.secret;
  type.integer = type.integer && next.integer;
  if (!type.secret) {
    if (!type.range.contains(next.range))
      type.range = first_attempt ? outgrown(type.range, next.range) : Interval::everything();
  } else if (!type.range.contains(next.range) || !type.range.finite()) {
    const Interval first = type.operands[0]->range;
    type.range = type.precision.limits();
    for (const Interval& range : {first, next.range})
      if (range.finite()) type.range = hull(type.range, range);
  }
  return traits() == before;
}

}  // namespace

Tracer::Flow Tracer::run_loop(const Statement& loop, Environment& scope) {
  const std::string& name = loop.formals[0].label;
  if (repetitions_.size() >= max_loop_nesting)
    throw Fault{fmt::format("loops nest more than {} deep", max_loop_nesting), "work on whole tensors"};

  if (loop.value.kind == Expression::Kind::range) {
    const std::pair<Node*, std::int64_t> bounds = loop_bounds(loop.value, scope);
    repetitions_.push_back({std::max<std::int64_t>(0, bounds.second)});
    Flow flow = repeat(loop, name, bounds.second, [&](Node* index) {
      return run_pass(loop, scope, {ir::add(graph_, index, bounds.first)});
    });
    repetitions_.pop_back();
    return flow;
  }

  const Value walked = evaluate_at(loop.value, scope);
  if (const auto* batches = walked.as<std::shared_ptr<const Batches>>())
    return loop_over_batches(loop, scope, **batches);
  Flow flow;
  if (const List* list = walked.as<List>()) {
    repetitions_.push_back({std::ssize(**list)});
    for (std::int64_t i = 0; i < std::ssize(**list) && !flow; ++i) {
      const Value& item = (**list)[i];
      flow = write_out(name, i, [&](Node* /*index*/) {
        return run_pass(
            loop, scope,
            loop.formals.size() == 1 ? std::vector{item} : to_list(item, "an item for several names"));
      });
    }
  } else {
    Node* rows = to_tensor(graph_, walked, "what 'for' walks");
    if (rows->shape.empty())
      throw Fault{"'for' cannot walk one number", "write a range, as in: for i in 0..n"};
    repetitions_.push_back({rows->shape[0]});
    flow = repeat(loop, name, rows->shape[0],
                  [&](Node* index) { return run_pass(loop, scope, {ir::take(graph_, rows, 0, index)}); });
  }
  repetitions_.pop_back();
  return flow;
}

std::pair<Node*, std::int64_t> Tracer::loop_bounds(const Expression& range, const Environment& scope) {
  const Value low = evaluate(range.parts[0], scope), high = evaluate(range.parts[1], scope);
  const auto is_counter = [](const Value& value) {
    const auto* node = value.as<Node*>();
    return node != nullptr && !(*node)->secret && (*node)->integer && (*node)->shape.empty();
  };
  at(range.parts[0].place);
  // Both bounds may move with an outer loop, as in i..i + 3.
  if (is_counter(low) && is_counter(high) && !(*low.as<Node*>())->known())
    if (const std::optional<double> gap = ir::constant_gap(*low.as<Node*>(), *high.as<Node*>()))
      return {*low.as<Node*>(), to_integer(ir::constant(graph_, *gap, true), "the length of a loop")};
  const std::int64_t first = to_integer(low, "a loop bound");
  at(range.parts[1].place);
  return {ir::constant(graph_, static_cast<double>(first), true), to_integer(high, "a loop bound") - first};
}

Tracer::Flow Tracer::loop_over_batches(const Statement& loop, Environment& scope, const Batches& batches) {
  const std::int64_t rows = batches.tensors[0]->shape[0], full = rows / batches.size,
                     rest = rows % batches.size;
  Node* order = !batches.shuffle ? ir::iota(graph_, rows)
                                 : graph_.add({.op = Op::permutation,
                                               .attributes = {next_salt()},
                                               .shape = {rows},
                                               .range = {0, static_cast<double>(rows - 1)},
                                               .integer = true});
  const auto run_batch = [&](Node* indices) {
    std::vector<Value> values;
    for (Node* tensor : batches.tensors) values.emplace_back(ir::take(graph_, tensor, 0, indices));
    return run_pass(loop, scope, values);
  };

  repetitions_.push_back({full + (rest > 0 ? 1 : 0)});
  Flow flow = repeat(loop, "step", full, [&](Node* index) {
    Node* table =
        ir::reshape(graph_, ir::slice(graph_, order, 0, 0, full * batches.size), {full, batches.size});
    return run_batch(ir::take(graph_, table, 0, index));
  });
  if (rest > 0 && !flow)
    flow = write_out("step", full, [&](Node* /*index*/) {
      return run_batch(ir::slice(graph_, order, 0, rows - rest, rest));
    });
  repetitions_.pop_back();
  return flow;
}

Tracer::Flow Tracer::run_pass(const Statement& loop, Environment& scope, const std::vector<Value>& values) {
  if (values.size() != loop.formals.size())
    throw Fault{fmt::format("this loop names {} value{}, and each pass gives {}", loop.formals.size(),
                            loop.formals.size() == 1 ? "" : "s", values.size()),
                "name one for each, as in: for xs, ys in batches(x, y, size = 64)"};
  Environment* inner = new_environment(&scope);
  for (std::size_t i = 0; i < values.size(); ++i)
    define(*inner, loop.formals[i].label, values[i], Statement::Kind::let);
  Flow flow = execute(loop.body, inner);
  at(loop.place);
  return flow;
}

Tracer::Flow Tracer::repeat(const Statement& loop, const std::string& name, std::int64_t count,
                            const Pass& pass) {
  auto passes = static_cast<double>(count);
  for (const Block* block = graph_.context.block; block != nullptr; block = block->parent)
    passes *= static_cast<double>(block->count);
  at(loop.place);
  if (passes > static_cast<double>(max_passes))
    throw Fault{fmt::format("this loop has {} passes in all, past the limit of 2^32", passes),
                "nobody could wait for it; work on whole tensors"};
  // A parameter's first value is computed outside the open loops, and a block there could hide that it needs
  // them.
  const bool displaced = graph_.context.block->depth != std::ssize(journals_);
  if (count > 1 && !displaced && !job_.unrolled.contains(&loop)) {
    if (journals_.size() >= max_rolled_nesting)
      throw Fault{
          fmt::format("loops over ranges, rows and batches nest more than {} deep", max_rolled_nesting),
          "work on whole tensors"};
    roll(loop, name, count, pass);
    return {};
  }
  Flow flow;
  for (std::int64_t i = 0; i < count && !flow; ++i) flow = write_out(name, i, pass);
  return flow;
}

Tracer::Flow Tracer::write_out(const std::string& name, std::int64_t index, const Pass& pass) {
  spend(1);
  // The library's own loops mean nothing to a user, but for those of training.
  if (!here_.file->in_library || name == "epoch" || name == "step")
    repetitions_.back().pass = fmt::format("{:.40} {} of {}", name, index + 1, repetitions_.back().count);
  return pass(ir::constant(graph_, static_cast<double>(index), true));
}

void Tracer::roll(const Statement& loop, const std::string& name, std::int64_t count, const Pass& pass) {
  // The first attempt finds the variables that the body assigns. Later ones start with a carry for each,
  // until the body gives them no wider type. The blocks of earlier attempts stay unreachable.
  std::vector<Carried> carried;
  for (int attempt = 0; attempt < max_attempts; ++attempt) {
    const auto warnings = std::ssize(warnings_);
    Block* block = graph_.context.block = graph_.new_block();
    block->count = count;
    block->pass_name = name;
    block->passes_in_all = repetitions_.back().count;
    block->source = &loop;
    block->index =
        graph_.add({.op = Op::index, .range = {0, static_cast<double>(count - 1)}, .integer = true});
    journals_.emplace_back();
    for (Carried& variable : carried) {
      Node carry = variable.type;
      carry.operands = {entering(graph_, carry.operands[0], carry)};
      variable.node = block->carries.emplace_back(graph_.add(std::move(carry)));
      store(*variable.cell, variable.node);
    }
    if (pass(block->index)) throw MustUnroll{&loop};

    // The journal lists the carried variables first, and then any that this attempt has found.
    const auto& assigned = journals_.back().before;
    bool settled = assigned.size() == carried.size();
    for (std::size_t i = 0; i < assigned.size(); ++i) {
      const auto& [cell, before] = assigned[i];
      if (i == carried.size()) carried.push_back(carry(cell, tensor_in(before, loop)));
      Node* next = tensor_in(cell->value, loop);
      if (next->shape != carried[i].type.shape) throw MustUnroll{&loop};
      settled = widen(carried[i].type, *next, attempt == 0) && settled;
      if (carried[i].node != nullptr)
        carried[i].node->operands.push_back(entering(graph_, next, carried[i].type));
      cell->value = before;
    }
    journals_.pop_back();
    graph_.context.block = block->parent;
    if (!settled) {
      warnings_.erase(warnings_.begin() + warnings, warnings_.end());
      continue;
    }

    graph_.add({.op = Op::loop, .body = block});
    for (const Carried& variable : carried) {
      Node result = variable.type;
      result.op = Op::result;
      result.operands = {variable.node};
      store(*variable.cell, graph_.add(std::move(result)));
    }
    return;
  }
  throw MustUnroll{&loop};
}

}  // namespace mpcnn
