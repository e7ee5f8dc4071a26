#include "tests/vm/assembler.hpp"

#include "vm/bytecode/functions.hpp"

namespace mpcnn {

Assembler::Assembler(int parties, int field_bits)
    : program{.parties = parties,
              .field_bits = field_bits,
              .strings = {"", "hand.mpcnn", "written by hand", "pass"},
              .locations = {{.file = 1, .line = 7, .text = 2}}} {}

int Assembler::new_register(Form form, std::int64_t size) {
  program.registers.push_back({form, size});
  return static_cast<int>(program.registers.size()) - 1;
}

int Assembler::emit(Opcode opcode, Register result, std::vector<int> operands, Attributes attributes) {
  const int reg = new_register(result.form, result.size);
  emit_into(opcode, {reg}, std::move(operands), std::move(attributes));
  return reg;
}

void Assembler::emit_into(Opcode opcode, std::vector<int> results, std::vector<int> operands,
                          Attributes attributes) {
  program.code.push_back({opcode, std::move(results), std::move(operands), std::move(attributes)});
}

int Assembler::constant(std::vector<double> values) {
  program.constants.push_back(std::move(values));
  return emit(Opcode::constant, {Form::numbers, std::ssize(program.constants.back())}, {},
              {std::ssize(program.constants) - 1});
}

int Assembler::input(const std::string& name, std::int64_t size) {
  std::vector<std::int64_t> rows(static_cast<std::size_t>(program.parties));
  rows.back() = size;
  program.inputs.push_back(
      {.name = name, .type = InputType::integer, .rows = std::move(rows), .low = -32768, .high = 32767});
  return emit(Opcode::input, {Form::masked, size}, {constant({0})}, {std::ssize(program.inputs) - 1});
}

int Assembler::shared(int reg) {
  if (program.form_of(reg) == Form::shared) return reg;
  return emit(Opcode::share, {Form::shared, program.size_of(reg)}, {reg});
}

void Assembler::reveal(const std::string& name, int reg, int scale, int recipient) {
  program.outputs.push_back({.name = name, .shape = {program.size_of(reg)}, .recipient = recipient});
  emit_into(Opcode::reveal, {}, {program.form_of(reg) == Form::numbers ? reg : shared(reg)},
            {std::ssize(program.outputs) - 1, scale});
}

namespace {

void declare_examples(Program& program) {
  const auto rows = [&](std::vector<std::int64_t> first) {
    first.resize(static_cast<std::size_t>(program.parties));
    return first;
  };
  program.seed = 12345678901234;
  program.inputs = {
      {"x", InputType::fixed, rows({2, 0, 1}), {2}, false, true, -8, 8.5, true, {}, "rows"},
      {"k", InputType::integer, rows({0, 1, 0}), {}, true, false, -32768, 32767},
      {"label", InputType::classes, rows({0, 0, 1}), {2}, false, false, 0, 1, false, {"no", "yes"}}};
  program.outputs = {{.name = "running", .shape = {3, 2}},
                     {.name = "layer.signs", .model = "net", .shape = {6}, .integer = true, .recipient = 1},
                     {.name = "floors", .shape = {6}}};
}

}  // namespace

Program every_opcode(int parties, int field_bits) {
  using enum Opcode;
  constexpr Form numbers = Form::numbers, shared = Form::shared, masked = Form::masked;
  Assembler a(parties, field_bits);
  declare_examples(a.program);

  // The weights are 2 * [0, 1], by a detour through public randomness.
  const int drawn = a.emit(uniform, {numbers, 2}, {}, {1});
  const int zeros = a.emit(unary, {numbers, 2}, {drawn}, {static_cast<int>(Unary::floor)});
  const int counted = a.emit(iota, {numbers, 2});
  const int ramp = a.emit(binary, {numbers, 2}, {zeros, counted}, {static_cast<int>(Binary::add)});
  const int weights = a.emit(encode, {Form::encoded, 2}, {ramp}, {1, 20});

  // The rows of x are read in a random order, and put back.
  const int order = a.emit(permutation, {numbers, 3}, {}, {2});
  const int shuffled = a.emit(input, {masked, 6}, {order}, {0});
  const int x = a.emit(put, {masked, 6}, {shuffled, order});
  const int k = a.emit(input, {masked, 1}, {a.constant({0})}, {1});
  const int public_pair = a.emit(mask, {masked, 2}, {weights});

  const int total = a.shared(public_pair);
  const int pass = a.emit(loop, {numbers, 1}, {}, {3, 3, 3});
  const int row = a.emit(take, {masked, 2}, {x, pass});
  const int weighted = a.emit(scale, {masked, 2}, {row, weights});
  a.emit_into(copy, {total}, {a.emit(add, {shared, 2}, {total, a.shared(weighted)})}, {});
  a.emit_into(reveal, {}, {total}, {0, 16});
  a.emit_into(end, {}, {}, {});

  const int transposed = a.emit(view, {masked, 6}, {x}, {0, 2, 1, 3, 2});
  const int gram = a.emit(product, {shared, 4}, {transposed, x}, Bilinear::matrix(1, {2, 3, 2}).code());
  const int x_shares = a.shared(x);
  const int whole = a.new_register(masked, 6), signs = a.new_register(Form::bits, 6);
  a.emit_into(together, {}, {}, {3});
  const int rounded = a.emit(truncate, {masked, 4}, {gram}, {16});
  a.emit_into(compare, {whole, signs}, {x_shares}, {16, 5, 1});
  const int floors = a.emit(floor, {shared, 6}, {x_shares}, {17});
  a.program.constants.push_back({-100, 100});
  a.emit_into(check, {}, {rounded}, {16, std::ssize(a.program.constants) - 1, 0});
  a.emit_into(watch, {}, {rounded}, {16, 3});

  a.emit_into(sign, {a.new_register(masked, 6), a.new_register(Form::bits, 6)}, {x_shares}, {16, 5, 0});
  const int positive = a.emit(product, {shared, 6}, {signs, whole}, Bilinear::elementwise(6).code());
  const int negative = a.emit(subtract, {shared, 6}, {a.shared(whole), positive});
  const int sums = a.emit(scatter, {shared, 2}, {negative}, {0, 3, 0, 2, 1});
  const Convolution sizes{.height = 3, .width = 2, .kernel_height = 2, .kernel_width = 2};
  const int convolved = a.emit(product, {shared, 2}, {whole, rounded},
                               Bilinear::convolution(Bilinear::Kind::convolution, sizes).code());
  const int sign_shares = a.shared(signs);
  a.emit_into(together, {}, {}, {2});
  a.emit_into(reveal, {}, {sign_shares}, {1, 0});
  a.emit_into(reveal, {}, {floors}, {2, 0});
  a.reveal("joined", a.emit(concat, {shared, 3}, {sums, a.shared(k)}, {1}));
  a.reveal("convolved", convolved, 16, 0);
  a.reveal("coins", a.emit(random_bits, {Form::bits, 4}, {}, {0x6000}));
  a.reveal("ramp", ramp);
  return a.program;
}

Tensors alternating_inputs(const Program& program) {
  Tensors inputs;
  for (const InputDeclaration& input : program.inputs) {
    std::vector<double>& values = inputs[input.name];
    values.resize(static_cast<std::size_t>(input_size(input)));
    for (std::size_t i = 0; i < values.size(); ++i)
      values[i] = static_cast<double>(i + 1) * (i % 2 == 0 ? 1 : -1);
  }
  return inputs;
}

}  // namespace mpcnn
