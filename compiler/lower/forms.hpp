#pragma once

#include <deque>

#include "compiler/lower/publics.hpp"

namespace mpcnn {

/// A secret tensor of field elements, in the form in which it was computed.
struct Held {
  Form form = Form::shared;
  std::int64_t size = 0;
  Origin origin;
  int reg = -1;
  /// An input is read only when something needs it, and only the rows that are needed.
  std::int64_t input = -1;
  /// If it only picks elements of another tensor: that one, and the instruction without its first operand.
  Held* source = nullptr;
  Instruction move;

  /// What has been made of it already. The keys are shifts.
  Held* shared = nullptr;
  std::map<int, Held*> opened, raised;
};

/// Turns secrets from one form into another. It does each conversion once, and in the outermost block that it
/// can, so a tensor is opened at most once however many products and passes use it.
class Forms {
 public:
  Forms(Emitter& emitter, Publics& publics, bool exact)
      : emitter_(emitter), publics_(publics), exact_(exact) {}

  Held* hold(const Origin& origin, int reg);
  /// Emits an instruction, and holds its result.
  Held* compute(const Origin& origin, Opcode opcode, Register result, std::vector<int> operands,
                std::vector<std::int64_t> attributes = {});
  Held* input(const Origin& origin, std::int64_t number, std::int64_t size);
  /// Public field elements as a secret: shared, or masked by 0.
  Held* lift(const Origin& origin, int encoded, Form form);
  /// A `view` or a `take`.
  Held* pick(const Origin& origin, Held* source, std::int64_t size, Instruction move);

  int reg(Held* held);
  Held* shared(Held* held);
  /// In a form that adds up: bits become shares.
  Held* linear(Held* held) { return held->form == Form::bits ? shared(held) : held; }
  /// Divided by 2^shift, rounded and masked.
  Held* opened(Held* held, int shift);
  /// Whether that takes no new opening.
  bool is_open(const Held* held, int shift) const;
  /// Times 2^shift.
  Held* raised(Held* held, int shift);
  /// Adds 2^half_bit unless that is a fraction, and then divides by 2^shift and rounds down exactly.
  Held* floor(Held* held, int shift, int half_bit);
  /// The sign of held / 2^shift, which is below 2^width in magnitude. Its opening serves `opened` too.
  Held* sign(const Origin& origin, Held* held, int shift, int width, bool strict);

 private:
  Held* pick_input_rows(const Origin& origin, const Held* source, std::int64_t size, const Instruction& move);

  Emitter& emitter_;
  Publics& publics_;
  bool exact_;
  std::deque<Held> all_;
};

}  // namespace mpcnn
