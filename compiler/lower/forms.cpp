#include "compiler/lower/forms.hpp"

#include <numeric>

#include "vm/bytecode/functions.hpp"
#include "vm/bytecode/layout.hpp"

namespace mpcnn {
namespace {

/// A longer chain of views is not followed, so that the recursion stays shallow.
constexpr int max_chain = 32;

int chain_length(const Held* held) {
  int length = 0;
  for (; held->source != nullptr; held = held->source) ++length;
  return length;
}

}  // namespace

Held* Forms::hold(const Origin& origin, int reg) {
  return &all_.emplace_back(
      Held{emitter_.program().form_of(reg), emitter_.program().size_of(reg), origin, reg});
}

Held* Forms::compute(const Origin& origin, Opcode opcode, Register result, std::vector<int> operands,
                     std::vector<std::int64_t> attributes) {
  return hold(origin, emitter_.compute(origin, opcode, result, std::move(operands), std::move(attributes)));
}

Held* Forms::input(const Origin& origin, std::int64_t number, std::int64_t size) {
  return &all_.emplace_back(Held{Form::masked, size, origin, -1, number});
}

Held* Forms::lift(const Origin& origin, int encoded, Form form) {
  return compute(origin, form == Form::masked ? Opcode::mask : Opcode::share,
                 {form, emitter_.program().size_of(encoded)}, {encoded});
}

Held* Forms::pick_input_rows(const Origin& origin, const Held* source, std::int64_t size,
                             const Instruction& move) {
  int indices = move.opcode == Opcode::take ? move.operands[0] : -1;
  if (move.opcode == Opcode::view) {
    // One run of elements is read as rows of the greatest length that lines up with it.
    const Layout layout = Layout::from_code(move.attributes, source->size);
    if (layout.strides != Shape{1}) return nullptr;
    const std::int64_t row = std::gcd(std::gcd(layout.offset, size), source->size),
                       first = layout.offset / row;
    const Register numbers{Form::numbers, size / row};
    const int counted = emitter_.compute(origin, Opcode::iota, numbers, {});
    indices = emitter_.compute(origin, Opcode::binary, numbers,
                               {counted, publics_.constant(origin.site, static_cast<double>(first), 1)},
                               {static_cast<std::int64_t>(Binary::add)});
  }
  return compute(origin, Opcode::input, {Form::masked, size}, {indices}, {source->input});
}

Held* Forms::pick(const Origin& origin, Held* source, std::int64_t size, Instruction move) {
  if (Held* rows = source->input >= 0 ? pick_input_rows(origin, source, size, move) : nullptr) return rows;
  std::vector<int> operands{reg(source)};
  operands.insert(operands.end(), move.operands.begin(), move.operands.end());
  Held* held = compute(origin, move.opcode, {source->form, size}, operands, move.attributes);
  if (chain_length(source) < max_chain) held->source = source;
  held->move = std::move(move);
  return held;
}

int Forms::reg(Held* held) {
  if (held->reg < 0)
    held->reg = emitter_.compute(held->origin, Opcode::input, {Form::masked, held->size},
                                 {publics_.constant(held->origin.site, 0, 1)}, {held->input});
  return held->reg;
}

Held* Forms::shared(Held* held) {
  if (held->form == Form::shared) return held;
  if (held->shared == nullptr) {
    const bool from_less = held->source != nullptr && held->source->size < held->size;
    held->shared = from_less ? pick(held->origin, shared(held->source), held->size, held->move)
                             : compute(held->origin, Opcode::share, {Form::shared, held->size}, {reg(held)});
  }
  return held->shared;
}

bool Forms::is_open(const Held* held, int shift) const {
  return (held->form == Form::masked && shift == 0) || held->opened.contains(shift) ||
         (held->source != nullptr && is_open(held->source, shift));
}

Held* Forms::opened(Held* held, int shift) {
  if (held->form == Form::masked && shift == 0) return held;
  if (const auto found = held->opened.find(shift); found != held->opened.end()) return found->second;

  // Opening what a view was taken from is better if that is no larger, or is the same for every pass of a
  // loop.
  Held* source = held->source;
  const bool open_source = source != nullptr && (is_open(source, shift) || source->size <= held->size ||
                                                 source->origin.block->depth < held->origin.block->depth);
  Held* result = nullptr;
  if (open_source) {
    result = pick(held->origin, opened(source, shift), held->size, held->move);
  } else if (exact_ && shift > 0) {
    result = opened(floor(held, shift, shift - 1), 0);
  } else {
    result =
        compute(held->origin, Opcode::truncate, {Form::masked, held->size}, {reg(shared(held))}, {shift});
  }
  return held->opened[shift] = result;
}

Held* Forms::raised(Held* held, int shift) {
  if (shift == 0) return held;
  if (const auto found = held->raised.find(shift); found != held->raised.end()) return found->second;
  if (held->source != nullptr && held->source->size < held->size)
    return held->raised[shift] = pick(held->origin, raised(held->source, shift), held->size, held->move);
  Held* from = linear(held);
  const int factor = publics_.encoded(held->origin.site, 1, shift, 1);
  return held->raised[shift] =
             compute(held->origin, Opcode::scale, {from->form, held->size}, {reg(from), factor});
}

Held* Forms::floor(Held* held, int shift, int half_bit) {
  const Origin origin = held->origin;
  const Register shares{Form::shared, held->size};
  int value = reg(shared(held));
  if (half_bit >= 0) {
    const int half = reg(lift(origin, publics_.encoded(origin.site, 1, half_bit, held->size), Form::shared));
    value = emitter_.compute(origin, Opcode::add, shares, {value, half});
  }
  return compute(origin, Opcode::floor, shares, {value}, {shift});
}

Held* Forms::sign(const Origin& origin, Held* held, int shift, int width, bool strict) {
  // The sign must be that of the rounded value which others see.
  Held* operand = held;
  if (shift > 0 && is_open(held, shift))
    operand = opened(held, shift);
  else if (shift > 0 && exact_)
    operand = floor(held, shift, shift - 1);
  const int value = reg(shared(operand));
  const int masked = emitter_.new_register(Form::masked, held->size),
            bits = emitter_.new_register(Form::bits, held->size);
  emitter_.emit(origin, Opcode::compare, {masked, bits}, {value},
                {operand == held ? shift : 0, width, strict ? 1 : 0});
  if (!is_open(held, shift) && origin.block == held->origin.block) held->opened[shift] = hold(origin, masked);
  return hold(origin, bits);
}

}  // namespace mpcnn
