#include "compiler/ir/arithmetic.hpp"
#include "compiler/ir/shapes.hpp"
#include "compiler/trace/tracer.hpp"

namespace mpcnn {
namespace {

/// Types only ever widen, and mostly settle in two passes. A loop that needs more than this is written out.
constexpr int max_attempts = 6;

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

/// Widens a type to hold `next` too. Returns whether it did so already.
bool widen(Node& type, const Node& next) {
  const auto traits = [&] { return std::tuple(type.secret, type.integer, type.precision, type.range); };
  const auto before = traits();
  if (next.secret)
    type.precision = !type.secret ? next.precision
                                  : Precision{std::max(type.precision.integer, next.precision.integer),
                                              std::max(type.precision.fraction, next.precision.fraction)};
  type.secret = type.secret || next.secret;
  type.integer = type.integer && next.integer;
  if (!type.secret) {
    if (!type.range.contains(next.range)) type.range = Interval::everything();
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
    const std::int64_t first = to_integer(evaluate_at(loop.value.parts[0], scope), "a loop bound");
    const std::int64_t end = to_integer(evaluate_at(loop.value.parts[1], scope), "a loop bound");
    repetitions_.push_back({std::max<std::int64_t>(0, end - first)});
    Flow flow = repeat(loop, name, end - first, [&](Node* index) {
      return run_pass(loop, scope,
                      {ir::add(graph_, index, ir::constant(graph_, static_cast<double>(first), true))});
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
  if (count > max_loop_count)
    throw Fault{fmt::format("a loop of {} passes is past the limit of 2^32", count),
                "nobody could wait for it"};
  if (count > 1 && !job_.unrolled.contains(&loop)) {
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
    repetitions_.back().pass = fmt::format("{} {} of {}", name, index + 1, repetitions_.back().count);
  return pass(ir::constant(graph_, static_cast<double>(index), true));
}

void Tracer::roll(const Statement& loop, const std::string& name, std::int64_t count, const Pass& pass) {
  // The first attempt finds the variables that the body assigns. Later ones start with a carry for each,
  // until the body gives them no wider type. The blocks of earlier attempts stay unreachable.
  std::vector<Carried> carried;
  for (int attempt = 0; attempt < max_attempts; ++attempt) {
    Block* block = graph_.context.block = graph_.new_block();
    block->count = count;
    block->pass_name = name;
    block->passes_in_all = repetitions_.back().count;
    block->source = &loop;
    block->index =
        graph_.add({.op = Op::index, .range = {0, static_cast<double>(count - 1)}, .integer = true});
    journals_.push_back({&loop});
    for (Carried& variable : carried) {
      variable.node = block->carries.emplace_back(graph_.add(variable.type));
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
      settled = widen(carried[i].type, *next) && settled;
      if (carried[i].node != nullptr) carried[i].node->operands.push_back(next);
      cell->value = before;
    }
    journals_.pop_back();
    graph_.context.block = block->parent;
    if (!settled) continue;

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
