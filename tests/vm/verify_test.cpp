#include "vm/bytecode/verify.hpp"

#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>

#include "tests/vm/assembler.hpp"

namespace mpcnn {
namespace {

Instruction& first_of(Program& program, Opcode opcode) {
  return *std::ranges::find(program.code, opcode, &Instruction::opcode);
}

Register& result_of(Program& program, Opcode opcode) {
  return program.registers[first_of(program, opcode).results[0]];
}

/// A new register, which nothing writes.
int spare_register(Program& program, Form form, std::int64_t size) {
  program.registers.push_back({form, size});
  return static_cast<int>(program.registers.size()) - 1;
}

void append_loops(Program& program, int depth, std::int64_t count) {
  for (int i = 0; i < depth; ++i)
    program.code.push_back(
        {Opcode::loop, {spare_register(program, Form::numbers, 1)}, {}, {count, 0, count}});
  program.code.insert(program.code.end(), static_cast<std::size_t>(depth), {Opcode::end});
}

std::string verdict_on(const Program& program) {
  try {
    verify(program);
  } catch (const Error& error) {
    return error.what();
  }
  return "accepted";
}

/// Changes one thing in `p`, the program that uses every instruction.
#define EXPECT_VERDICT(change, words)                      \
  do {                                                     \
    Program p = every_opcode();                            \
    change;                                                \
    EXPECT_THAT(verdict_on(p), testing::HasSubstr(words)); \
  } while (false)

TEST(Verifier, AcceptsWhatLiesAtItsLimits) {
  EXPECT_EQ(verdict_on(every_opcode(max_parties, 208)), "accepted");
  EXPECT_VERDICT(append_loops(p, max_loop_depth, 2), "accepted");
  EXPECT_VERDICT(append_loops(p, 1, max_loop_count), "accepted");
  EXPECT_VERDICT(first_of(p, Opcode::compare).attributes[1] = 101 - 16, "accepted");
  EXPECT_VERDICT(p.outputs[0].name.assign(200, 'a'), "accepted");
}

TEST(Verifier, RefusesMalformedSettings) {
  EXPECT_VERDICT(p.parties = 1, "the number of parties is 1, outside [2, 64]");
  EXPECT_VERDICT(p.parties = 65, "the number of parties is 65");
  EXPECT_VERDICT(p.field_bits = 128, "its field is unknown");
  EXPECT_VERDICT(p.integer = 1, "the number of integer bits");
  EXPECT_VERDICT(p.integer = 54, "the number of integer bits");
  EXPECT_VERDICT(p.fraction = -1, "the number of fraction bits");
  EXPECT_VERDICT(p.fraction = 53, "the number of fraction bits");
  EXPECT_VERDICT(p.security = 41, "security is 41, outside [1, 40]");
  EXPECT_VERDICT(p.seed = std::uint64_t{1} << 63, "its seed");
  EXPECT_VERDICT(p.locations[0].step = 4, "a location's string");
  EXPECT_VERDICT(p.locations[0].file = -1, "a location's string");
  EXPECT_VERDICT(p.registers[0].size = 0, "a register's size");
  EXPECT_VERDICT(p.registers[0].size = max_elements + 1, "a register's size");
}

TEST(Verifier, RefusesMalformedInputsAndOutputs) {
  for (const std::string& name :
       std::vector<std::string>{"", "../x", ".x", "a/b", "a\n", std::string(201, 'a')}) {
    EXPECT_VERDICT(p.inputs[0].name = name, "a name is empty, too long, or has other characters");
    EXPECT_VERDICT(p.outputs[0].name = name, "a name is");
  }
  EXPECT_VERDICT(p.outputs[1].model = "/net", "a name is");
  EXPECT_VERDICT(p.inputs[0].rows_constant = "a b", "a name is");
  EXPECT_VERDICT(p.inputs[1].name = "x", "two inputs have one name");
  EXPECT_VERDICT(p.inputs[0].rows.push_back(0), "row counts do not match the parties");
  EXPECT_VERDICT(p.inputs[0].rows[1] = -1, "a row count is -1");
  EXPECT_VERDICT(p.inputs[1].rows[1] = 2, "a row count is 2");
  EXPECT_VERDICT(p.inputs[0].rows.assign(3, 0), "a shape is empty or too large");
  EXPECT_VERDICT(p.inputs[0].rows[0] = max_elements, "a shape is");
  EXPECT_VERDICT(p.inputs[0].row_shape[0] = 0, "a shape is");
  EXPECT_VERDICT(p.inputs[0].row_shape.resize(max_rank, 1), "a shape is");
  EXPECT_VERDICT(p.inputs[1].row_shape.push_back(1), "a scalar input has axes");
  EXPECT_VERDICT(p.inputs[1].rows[0] = 1, "several owners");
  EXPECT_VERDICT(p.inputs[0].from_all = false, "several owners");
  EXPECT_VERDICT(p.inputs[0].low = 9, "range is malformed");
  EXPECT_VERDICT(p.inputs[0].low = -32769, "range is malformed");
  EXPECT_VERDICT(p.inputs[0].high = 32769, "range is malformed");
  EXPECT_VERDICT(p.inputs[0].high = std::nan(""), "range is malformed");
  EXPECT_VERDICT(p.inputs[0].declared_range = false, "range is hidden");
  EXPECT_VERDICT(p.inputs[1].high = 100, "range is hidden");
  EXPECT_VERDICT(p.inputs[0].type = InputType::integer, "range has a fraction");
  EXPECT_VERDICT(p.inputs[2].labels.pop_back(), "classes do not match");
  EXPECT_VERDICT(p.inputs[2].low = 1, "classes have a range");
  EXPECT_VERDICT(p.inputs[2].row_shape.clear(), "classes do not match");
  EXPECT_VERDICT(p.outputs[0].shape[0] = -3, "a shape is");
  EXPECT_VERDICT(p.outputs[0].recipient = 3, "an output's recipient");
  EXPECT_VERDICT(p.outputs[0].recipient = -2, "an output's recipient");
  EXPECT_VERDICT(p.outputs[2].name = "running", "two outputs have one name");
}

TEST(Verifier, RefusesRevealsThatDifferFromTheDeclaredOutputs) {
  EXPECT_VERDICT(p.outputs[0].shape[0] = 2, "the reveals do not fill an output");
  EXPECT_VERDICT(p.outputs.push_back({"more"}), "do not fill");
  EXPECT_VERDICT(first_of(p, Opcode::loop).attributes[0] = 4, "do not fill");
  EXPECT_VERDICT(p.code.push_back(p.code.back()), "do not fill");
  EXPECT_VERDICT(first_of(p, Opcode::reveal).attributes[0] = 7, "its output is 7");
  EXPECT_VERDICT(first_of(p, Opcode::reveal).operands = first_of(p, Opcode::take).results, "cannot reveal");
}

TEST(Verifier, RefusesRegistersThatAreMissingUnwrittenOrRewritten) {
  EXPECT_VERDICT(p.code[1].location = 1, "instruction 1 (unary): its location is 1");
  EXPECT_VERDICT(p.code[1].attributes.clear(), "wrong number of attributes");
  EXPECT_VERDICT(first_of(p, Opcode::end).attributes.push_back(0), "wrong number of attributes");
  EXPECT_VERDICT(p.code[1].results.clear(), "wrong number of registers");
  EXPECT_VERDICT(p.code[1].operands.push_back(0), "wrong number of registers");
  EXPECT_VERDICT(first_of(p, Opcode::concat).operands.clear(), "wrong number of registers");
  EXPECT_VERDICT(p.code[1].operands[0] = -1, "a register is -1");
  EXPECT_VERDICT(p.code[1].results[0] = 1000, "a register is 1000");
  EXPECT_VERDICT(std::swap(p.code[0], p.code[1]), "reads a register that holds nothing");
  EXPECT_VERDICT(p.code[1].results = p.code[1].operands, "writes a register twice");
}

TEST(Verifier, RefusesWrongForms) {
  EXPECT_VERDICT(result_of(p, Opcode::truncate).form = Form::encoded,
                 "(truncate): a register has the wrong form");
  EXPECT_VERDICT(result_of(p, Opcode::view).form = Form::encoded, "(view): a register has the wrong form");
  EXPECT_VERDICT(first_of(p, Opcode::add).operands[1] = first_of(p, Opcode::take).results[0], "wrong form");
  EXPECT_VERDICT(first_of(p, Opcode::check).operands[0] = 0, "(check): a register has the wrong form");
  EXPECT_VERDICT(first_of(p, Opcode::share).operands[0] = 0, "it cannot share that form");
  EXPECT_VERDICT(first_of(p, Opcode::share).operands = first_of(p, Opcode::share).results, "cannot share");

  const auto append = [](Program& p, Opcode opcode, Form result, Form left, Form right, const Bilinear& map) {
    p.code.push_back({opcode,
                      {spare_register(p, result, 1)},
                      {spare_register(p, left, 1), spare_register(p, right, 1)},
                      opcode == Opcode::product ? map.code() : std::vector<std::int64_t>{}});
  };
  using enum Form;
  const Bilinear each = Bilinear::elementwise(1), matrix = Bilinear::matrix(1, {1, 1, 1});
  EXPECT_VERDICT(append(p, Opcode::add, bits, bits, bits, each), "wrong form");
  EXPECT_VERDICT(append(p, Opcode::add, numbers, numbers, numbers, each), "does not work on numbers");
  EXPECT_VERDICT(append(p, Opcode::product, shared, bits, masked, matrix), "cannot multiply");
  const std::vector<std::array<Form, 3>> products{{numbers, numbers, numbers}, {shared, masked, masked},
                                                  {shared, bits, masked},      {shared, encoded, shared},
                                                  {shared, shared, encoded},   {masked, encoded, masked},
                                                  {masked, masked, encoded}};
  for (const Form result : {numbers, encoded, shared, masked, bits})
    for (const Form left : {numbers, encoded, shared, masked, bits})
      for (const Form right : {numbers, encoded, shared, masked, bits}) {
        // The operands are unwritten, which the verifier notices only once it has accepted their forms.
        const bool allowed = std::ranges::count(products, std::array{result, left, right}) > 0;
        EXPECT_VERDICT(append(p, Opcode::product, result, left, right, each),
                       allowed ? "holds nothing" : "cannot multiply");
      }
}

TEST(Verifier, RefusesSizesThatDoNotFit) {
  using enum Opcode;
  for (const Opcode opcode : {constant, unary, binary, view, take, put, concat, encode, input, share, mask,
                              add, subtract, scale, product, truncate, compare, floor, loop})
    EXPECT_VERDICT(result_of(p, opcode).size = 5,
                   fmt::format("({}): the sizes of its registers do not fit", info(opcode).name));
  EXPECT_VERDICT(first_of(p, copy).results[0] = spare_register(p, Form::shared, 3), "(copy): the sizes");
  EXPECT_VERDICT(p.registers[first_of(p, compare).results[1]].size = 5, "(compare): the sizes");
  EXPECT_VERDICT(first_of(p, scale).operands[1] = spare_register(p, Form::encoded, 3), "(scale): the sizes");
  EXPECT_VERDICT(first_of(p, binary).operands[1] = spare_register(p, Form::numbers, 3),
                 "(binary): the sizes");
  EXPECT_VERDICT(result_of(p, input).size = 12, "(input): the sizes");
  EXPECT_VERDICT(first_of(p, scatter).attributes[1] = 2, "(scatter): the sizes");
  for (const std::int64_t outer : {-1, 0, 2})
    EXPECT_VERDICT(first_of(p, concat).attributes[0] = outer, "(concat): the sizes");
}

TEST(Verifier, RefusesAttributesOutsideTheirRanges) {
  struct Row {
    Opcode opcode;
    std::size_t attribute;
    std::vector<std::int64_t> values;
    const char* words;
  };
  using enum Opcode;
  constexpr std::int64_t huge = std::numeric_limits<std::int64_t>::max();
  const std::vector<Row> rows{{constant, 0, {-1, 2}, "its constant"},
                              {unary, 0, {-1, 6}, "its function"},
                              {binary, 0, {-1, 6}, "its function"},
                              {view, 0, {-1, 1, huge}, "its layout leaves the tensor"},
                              {view, 1, {0, 1 + max_elements}, "its layout is malformed"},
                              {view, 2, {-1, huge}, "its layout is malformed"},
                              {view, 4, {3, max_elements}, "its layout leaves the tensor"},
                              {scatter, 0, {1}, "its layout leaves the tensor"},
                              {encode, 0, {-1001, 1001}, "its scale"},
                              {encode, 1, {-1, 102}, "its width"},
                              {input, 0, {-1, 3}, "its input"},
                              {product, 0, {-1, 0, 5}, "the sizes of a product are malformed"},
                              {product, 2, {0, huge}, "the sizes of a product are malformed"},
                              {product, 5, {2}, "the sizes of a product are malformed"},
                              {product, 1, {max_elements}, "a product needs a tensor of more than"},
                              {random_bits, 0, {0, 65536}, "its threshold"},
                              {truncate, 0, {-1, 102}, "its shift"},
                              {floor, 0, {0, 102}, "its shift"},
                              {compare, 0, {-1, 101}, "its shift"},
                              {compare, 1, {0, 86}, "its width"},
                              {compare, 2, {-1, 2}, "its flag"},
                              {reveal, 1, {-1001, 1001}, "its scale"},
                              {together, 0, {0, 1000, huge}, "its count"},
                              {together, 0, {4}, "it groups instructions that cannot share rounds"},
                              {loop, 0, {0, max_loop_count + 1}, "its count"},
                              {loop, 1, {-1, 4}, "its name"},
                              {check, 0, {-1001, 1001}, "its scale"},
                              {check, 1, {-1, 2}, "its range is"},
                              {check, 1, {0}, "its range is malformed"},
                              {check, 2, {-1, 2}, "its flag"},
                              {watch, 0, {-1001, 1001}, "its scale"},
                              {watch, 1, {-1, 4}, "its name"}};
  for (const Row& row : rows)
    for (const std::int64_t value : row.values)
      EXPECT_VERDICT(first_of(p, row.opcode).attributes[row.attribute] = value,
                     fmt::format("({}): {}", info(row.opcode).name, row.words));

  for (const std::size_t length : {0, 1, 4, 19})
    EXPECT_VERDICT(first_of(p, view).attributes.resize(length, 1), "its layout is malformed");
  EXPECT_VERDICT(first_of(p, product).attributes.clear(), "the sizes of a product are malformed");
  for (const double low : {0.0, 200.0, std::nan("")})
    EXPECT_VERDICT(p.constants[1][0] = low, "(check): its range is malformed");
  EXPECT_VERDICT((p.constants[1][0] = 200, first_of(p, check).attributes[2] = 1), "its range is malformed");
  EXPECT_VERDICT(p.strings[3] = "\x1b[2J", "(watch): its name is not printable");
}

TEST(Verifier, RefusesBrokenLoopsAndGroups) {
  EXPECT_VERDICT(p.code.push_back({Opcode::end}), "no loop is open");
  EXPECT_VERDICT((append_loops(p, 1, 2), p.code.pop_back()), "a loop has no end");
  EXPECT_VERDICT(append_loops(p, max_loop_depth + 1, 1), "loops nest too deeply");
  EXPECT_VERDICT(append_loops(p, 2, max_loop_count), "too long to run");
  EXPECT_VERDICT(first_of(p, Opcode::floor) = p.code.back(), "cannot share rounds");
  EXPECT_VERDICT(first_of(p, Opcode::floor) = first_of(p, Opcode::together), "cannot share rounds");
  // The members of a group run at once, so none may read or write what another writes.
  EXPECT_VERDICT(first_of(p, Opcode::floor) = first_of(p, Opcode::truncate), "writes a register twice");
  EXPECT_VERDICT((std::swap(first_of(p, Opcode::compare), first_of(p, Opcode::floor)),
                  first_of(p, Opcode::compare).operands = first_of(p, Opcode::floor).results),
                 "(compare): it reads a register that holds nothing");
}

}  // namespace
}  // namespace mpcnn
