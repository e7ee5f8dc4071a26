#include "compiler/lower/publics.hpp"

#include <bit>

#include "vm/bytecode/functions.hpp"
#include "vm/bytecode/layout.hpp"

namespace mpcnn {
namespace {

int grid_of(double value) {
  if (value == 0) return std::numeric_limits<int>::min();
  int exponent = 0;
  const auto mantissa = static_cast<std::uint64_t>(std::ldexp(std::frexp(std::abs(value), &exponent), 53));
  return 53 - std::countr_zero(mantissa) - exponent;
}

std::int64_t function_of(const Node* node) {
  if (node->op == Op::binary) return node->attributes[0];
  return static_cast<std::int64_t>(node->op == Op::add        ? Binary::add
                                   : node->op == Op::subtract ? Binary::subtract
                                   : node->op == Op::multiply ? Binary::multiply
                                                              : Binary::divide);
}

}  // namespace

Opcode movement_opcode(Op op) {
  return op == Op::view      ? Opcode::view
         : op == Op::scatter ? Opcode::scatter
         : op == Op::take    ? Opcode::take
         : op == Op::put     ? Opcode::put
                             : Opcode::concat;
}

void Publics::lower(const Node* node) {
  Lowered& out = lowered_[node->number];
  const auto compute = [&](Opcode opcode, std::vector<int> operands, std::vector<std::int64_t> attributes) {
    out.reg = emitter_.compute(origin_of(node), opcode, {Form::numbers, node->size()}, std::move(operands),
                               std::move(attributes));
  };
  const auto all_operands = [&] {
    std::vector<int> regs;
    for (const Node* operand : node->operands) regs.push_back(numbers(operand));
    return regs;
  };
  switch (node->op) {
    case Op::constant:
      out.grid = node->known() && node->range.low == 0 ? 0 : grid_of(node->range.low);
      for (const double value : node->values) out.grid = std::max(*out.grid, grid_of(value));
      if (!node->known()) compute(Opcode::constant, {}, {emitter_.constant(node->values)});
      return;
    case Op::iota:
      return compute(Opcode::iota, {}, {});
    case Op::uniform:
      return compute(Opcode::uniform, {}, node->attributes);
    case Op::permutation:
      return compute(Opcode::permutation, {}, node->attributes);
    case Op::alias:
      numbers(node->operands[0]);
      out = lowered_[node->operands[0]->number];
      return;
    case Op::unary:
      return compute(Opcode::unary, all_operands(), node->attributes);
    case Op::product:
      return compute(Opcode::product, all_operands(), node->attributes);
    case Op::view:
    case Op::take:
      out.grid = grid(node->operands[0]);
      if (const int source = compact_numbers(node->operands[0]); emitter_.program().size_of(source) == 1)
        out.single = source;
      [[fallthrough]];
    case Op::scatter:
    case Op::put:
    case Op::concat:
      return compute(movement_opcode(node->op), all_operands(), node->attributes);
    default: {
      const int left = compact_numbers(node->operands[0]);
      compute(Opcode::binary, {left, compact_numbers(node->operands[1])}, {function_of(node)});
    }
  }
}

int Publics::numbers(const Node* node) {
  int& reg = lowered_[node->number].reg;
  if (reg < 0) reg = constant(node->site, node->range.low, node->size());
  return reg;
}

int Publics::compact_numbers(const Node* node) {
  if (node->known()) return constant(node->site, node->range.low, 1);
  return lowered_[node->number].single >= 0 ? lowered_[node->number].single : numbers(node);
}

int Publics::constant(const Site* site, double value, std::int64_t size) {
  const auto [found, added] = constants_.try_emplace({value, size});
  if (added && size == 1)
    found->second = emitter_.compute({root_, site}, Opcode::constant, {Form::numbers, 1}, {},
                                     {emitter_.constant({value})});
  else if (added)
    found->second = emitter_.compute({root_, site}, Opcode::view, {Form::numbers, size},
                                     {constant(site, value, 1)}, Layout{0, {size}, {0}}.code());
  return found->second;
}

int Publics::encode(const Origin& origin, int reg, int scale, int bits) {
  bits = std::clamp(bits + scale, 0, emitter_.program().field_bits - 3);
  const auto [found, added] = encodings_.try_emplace({origin.block, reg, scale, bits});
  if (added)
    found->second = emitter_.compute(origin, Opcode::encode, {Form::encoded, emitter_.program().size_of(reg)},
                                     {reg}, {scale, bits});
  return found->second;
}

int Publics::encoded(const Node* node, int scale, bool compact) {
  if (node->known()) return encoded(node->site, node->range.low, scale, compact ? 1 : node->size());
  return encode(origin_of(node), compact ? compact_numbers(node) : numbers(node), scale, node->range.bits());
}

int Publics::encoded(const Site* site, double value, int scale, std::int64_t size) {
  return encode({root_, site}, constant(site, value, size), scale, Interval{value, value}.bits());
}

std::optional<int> Publics::grid(const Node* node) const {
  const std::optional<int> known = lowered_[node->number].grid;
  return node->integer ? std::min(0, known.value_or(0)) : known;
}

}  // namespace mpcnn
