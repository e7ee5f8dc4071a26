#include "vm/bytecode/verify.hpp"

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

#include "runtime/data/models/graph.hpp"
#include "runtime/prep/recipes.hpp"
#include "vm/bytecode/fields.hpp"
#include "vm/bytecode/functions.hpp"
#include "vm/bytecode/layout.hpp"

namespace mpcnn {
namespace {

/// Past this, 2^scale is no double.
constexpr std::int64_t max_scale = 1000;

void require(bool condition, std::string_view problem) {
  if (!condition) fail("{}", problem);
}

void require_within(std::int64_t value, std::int64_t low, std::int64_t high, std::string_view what) {
  if (value < low || value > high) fail("{} is {}, outside [{}, {}]", what, value, low, high);
}

template <typename List>
void require_index(std::int64_t index, const List& list, std::string_view what) {
  require_within(index, 0, std::ssize(list) - 1, what);
}

void require_shape(const Shape& shape) {
  require(shape.size() <= max_rank && element_count(shape) >= 1 && element_count(shape) <= max_elements,
          "a shape is empty or too large");
}

/// Names become file names, so they must not lead anywhere else.
void require_name(std::string_view name) {
  const auto plain = [](char c) {
    return std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '_' || c == '.';
  };
  require(!name.empty() && name.size() <= 200 && name[0] != '.' && std::ranges::all_of(name, plain),
          "a name is empty, too long, or has other characters than letters, digits, '_' and '.'");
}

void verify_input(const Program& program, const InputDeclaration& input) {
  require_name(input.name);
  require(std::ssize(input.rows) == program.parties, "an input's row counts do not match the parties");
  for (const std::int64_t rows : input.rows)
    require_within(rows, 0, input.scalar ? 1 : max_elements, "a row count");
  require_shape(input.row_shape);
  require_shape(input_shape(input));
  require(!input.scalar || input.row_shape.empty(), "a scalar input has axes");
  // `inspect` names one party for such an input, and no other may have a hand in it.
  require(input.from_all || std::ranges::count(input.rows, 0) == program.parties - 1,
          "an input from one party has several owners");
  const double limit = std::ldexp(1, program.integer - 1);
  require(-limit <= input.low && input.low <= input.high && input.high <= limit,
          "an input's range is malformed");
  if (input.type == InputType::classes)
    require(input.row_shape.size() == 1 &&
                (input.labels.empty() || std::ssize(input.labels) == input.row_shape[0]),
            "an input's classes do not match its shape");
  // Whether a party's file loads is public, so `inspect` must show every range that could refuse one.
  const double largest = limit - std::ldexp(1, -program.scale_of(input));
  require(input.declared_range || input.type == InputType::classes ||
              (input.low <= -largest && input.high >= largest),
          "an input's range is hidden");
  require(input.type == InputType::fixed ||
              (input.low == std::trunc(input.low) && input.high == std::trunc(input.high)),
          "an input's range has a fraction");
  // A range check opens zeros only for values in the range, and a class's loader gives 0 and 1 whatever that
  // is.
  require(input.type != InputType::classes || (input.low == 0 && input.high == 1),
          "an input's classes have a range");
  if (!input.rows_constant.empty()) require_name(input.rows_constant);
  if (input.tensors.empty()) return;
  std::set<std::string> names;
  std::int64_t size = 0;
  for (const ModelTensor& tensor : input.tensors) {
    require_name(tensor.name);
    require_shape(tensor.shape);
    require(names.insert(tensor.name).second, "two tensors of an input have one name");
    size += element_count(tensor.shape);
  }
  require(input.type == InputType::fixed && !input.from_all && !input.declared_range &&
              input_shape(input) == Shape{1, size},
          "an input's tensors do not match its shape");
}

void verify_stored(const Program& program, const StoredModel& model) {
  require_name(model.name);
  require_within(model.integer, 1, program.field_bits, "a stored model's integer bits");
  require(!model.tensors.empty() && model.scales.size() == (model.loaded ? 0 : model.tensors.size()),
          "a stored model's scales do not match its tensors");
  std::set<std::string> names;
  for (const ModelTensor& tensor : model.tensors) {
    require_name(tensor.name);
    require_shape(tensor.shape);
    require(names.insert(tensor.name).second, "two tensors of a stored model have one name");
  }
  require_within(model.size(), 1, max_elements, "a stored model's size");
  for (const int scale : model.scales) require_within(scale, 0, program.field_bits, "a stored scale");
}

void verify_declarations(const Program& program) {
  require_within(program.parties, 2, max_parties, "the number of parties");
  require(std::ranges::count(field_sizes, program.field_bits) == 1, "its field is unknown");
  require_within(program.integer, 2, 53, "the number of integer bits");
  require_within(program.fraction, 0, program.field_bits / 2, "the number of fraction bits");
  require(program.seed >> 63 == 0, "its seed has more than 63 bits");
  require_within(program.security, 1, program.field_bits - 2 * (program.integer + program.fraction),
                 "security");

  std::set<std::pair<std::string, std::string>> names;
  for (const InputDeclaration& input : program.inputs) {
    verify_input(program, input);
    require(names.emplace("", input.name).second, "two inputs have one name");
  }
  names.clear();
  for (const OutputDeclaration& output : program.outputs) {
    require_name(output.name);
    if (!output.model.empty()) require_name(output.model);
    require_shape(output.shape);
    require_within(output.recipient, everyone, program.parties - 1, "an output's recipient");
    require(names.emplace(output.model, output.name).second, "two outputs have one name");
  }
  for (const StoredModel& model : program.stored) verify_stored(program, model);
  verify_models(program.models, program.outputs);
  for (const Location& location : program.locations)
    for (const int string : {location.file, location.text, location.function, location.step})
      require_index(string, program.strings, "a location's string");
  for (const Register& reg : program.registers)
    require_within(reg.size, 1, max_elements, "a register's size");
}

class CodeVerifier {
 public:
  explicit CodeVerifier(const Program& program)
      : program_(program), written_(program.registers.size()), revealed_(program.outputs.size()) {}

  void run() {
    for (std::size_t at = 0; at < program_.code.size(); ++at) {
      try {
        step(at);
      } catch (const Error& error) {
        fail("instruction {} ({}): {}", at, info(program_.code[at].opcode).name, error.what());
      }
    }
    require(passes_.size() == 1, "a loop has no end");
    for (std::size_t i = 0; i < revealed_.size(); ++i)
      require(revealed_[i] == element_count(program_.outputs[i].shape), "the reveals do not fill an output");
  }

 private:
  void step(std::size_t at) {
    const Instruction& instruction = program_.code[at];
    check_against_table(instruction);
    check_sizes(instruction);
    check_attributes(instruction);
    if (instruction.opcode == Opcode::together) check_group(at);
    for (const int reg : instruction.operands)
      require(written_[reg], "it reads a register that holds nothing");
    // Only `copy` may change a register, so no result overlaps an operand, and a group's members are
    // independent.
    for (const int reg : instruction.results) {
      require(!written_[reg] || instruction.opcode == Opcode::copy, "it writes a register twice");
      pending_.push_back(reg);
    }
    if (at < group_end_) return;
    std::ranges::sort(pending_);
    require(std::ranges::adjacent_find(pending_) == pending_.end(), "it writes a register twice");
    for (const int reg : std::exchange(pending_, {})) written_[reg] = true;
  }

  void check_against_table(const Instruction& instruction) const {
    const OpcodeInfo& opcode = info(instruction.opcode);
    require_index(instruction.location, program_.locations, "its location");
    const auto named = opcode.attributes.empty() ? 0 : std::ranges::count(opcode.attributes, ' ') + 1;
    require(opcode.attributes.ends_with("...") || std::ssize(instruction.attributes) == named,
            "it has the wrong number of attributes");
    std::optional<Form> common;
    check_forms(instruction.results, opcode.results, common);
    check_forms(instruction.operands, opcode.operands, common);
  }

  void check_forms(const std::vector<int>& regs, std::string_view letters,
                   std::optional<Form>& common) const {
    const bool repeats = letters.ends_with('+');
    require(repeats ? !regs.empty() : regs.size() == letters.size(), "it has the wrong number of registers");
    for (std::size_t i = 0; i < regs.size(); ++i) {
      require_index(regs[i], program_.registers, "a register");
      const Form form = program_.form_of(regs[i]);
      const char letter = letters[repeats ? 0 : i];
      bool fits = letter == '?' || letter == form_names[static_cast<std::size_t>(form)][0];
      if (letter == 'x') fits = form >= Form::shared;
      if (letter == 'a' || letter == 'l') {
        fits = form == common.value_or(form) && (letter == 'a' || form != Form::bits);
        common = form;
      }
      require(fits, "a register has the wrong form");
    }
  }

  void check_sizes(const Instruction& in) const {
    const auto result = [&](std::size_t i = 0) { return program_.size_of(in.results[i]); };
    const auto operand = [&](std::size_t i = 0) { return program_.size_of(in.operands[i]); };
    const auto fits_or_single = [&](std::size_t i) { return operand(i) == result() || operand(i) == 1; };
    const auto rows_fit = [](std::int64_t picked, std::int64_t indices, std::int64_t all) {
      return picked % indices == 0 && all % (picked / indices) == 0;
    };
    bool fit = true;
    switch (in.opcode) {
      case Opcode::constant:
        require_index(in.attributes[0], program_.constants, "its constant");
        fit = std::ssize(program_.constants[in.attributes[0]]) == result();
        break;
      case Opcode::binary:
        fit = fits_or_single(0) && fits_or_single(1);
        break;
      case Opcode::scale:
        fit = operand(0) == result() && fits_or_single(1);
        break;
      case Opcode::view:
        fit = Layout::from_code(in.attributes, operand()).size() == result();
        break;
      case Opcode::scatter:
        fit = Layout::from_code(in.attributes, result()).size() == operand();
        break;
      case Opcode::take:
        fit = rows_fit(result(), operand(1), operand(0));
        break;
      case Opcode::put:
        fit = rows_fit(operand(0), operand(1), result());
        break;
      case Opcode::input:
        require_index(in.attributes[0], program_.inputs, "its input");
        fit = rows_fit(result(), operand(), input_size(program_.inputs[in.attributes[0]]));
        break;
      case Opcode::concat:
        fit = concat_fits(in);
        break;
      case Opcode::product:
        fit = Bilinear(in.attributes).sizes() == std::array{operand(0), operand(1), result()};
        break;
      case Opcode::save:
      case Opcode::load:
        fit = model_fits(in);
        break;
      case Opcode::loop:
        fit = result() == 1;
        break;
      default:
        for (const int to : in.results)
          for (const int from : in.operands) fit = fit && program_.size_of(to) == program_.size_of(from);
    }
    require(fit, "the sizes of its registers do not fit");
  }

  bool model_fits(const Instruction& in) const {
    require_index(in.attributes[0], program_.stored, "its model");
    const StoredModel& model = program_.stored[in.attributes[0]];
    // `inspect` tells from the declaration what a run writes and reads.
    require(model.loaded == (in.opcode == Opcode::load), "its model is declared otherwise");
    if (model.loaded) return program_.size_of(in.results[0]) == model.size();
    return std::ranges::equal(in.operands, model.tensors, [&](int reg, const ModelTensor& tensor) {
      return program_.size_of(reg) == element_count(tensor.shape);
    });
  }

  bool concat_fits(const Instruction& in) const {
    std::int64_t total = 0;
    for (const int reg : in.operands) {
      if (in.attributes[0] < 1 || program_.size_of(reg) % in.attributes[0] != 0) return false;
      total += program_.size_of(reg);
    }
    return total == program_.size_of(in.results[0]);
  }

  void check_attributes(const Instruction& in) {
    const std::vector<std::int64_t>& a = in.attributes;
    const int bits = program_.field_bits;
    const Form form = in.operands.empty() ? Form::numbers : program_.form_of(in.operands[0]);
    switch (in.opcode) {
      case Opcode::unary:
        return require_within(a[0], 0, unary_count - 1, "its function");
      case Opcode::binary:
        return require_within(a[0], 0, binary_count - 1, "its function");
      case Opcode::encode:
        require_within(a[0], -max_scale, max_scale, "its scale");
        return require_within(a[1], 0, bits - 3, "its width");
      case Opcode::share:
        return require(form != Form::numbers && form != Form::shared, "it cannot share that form");
      case Opcode::add:
      case Opcode::subtract:
      case Opcode::scale:
        return require(form != Form::numbers, "it does not work on numbers");
      case Opcode::product:
        return check_product(in);
      case Opcode::random_bits:
        return require_within(a[0], 1, (1 << odds_bits) - 1, "its threshold");
      case Opcode::truncate:
        return require_within(a[0], 0, bits - 3, "its shift");
      case Opcode::floor:
        return require_within(a[0], 1, bits - 3, "its shift");
      case Opcode::compare:
      case Opcode::sign:
        require_within(a[0], 0, bits - 4, "its shift");
        require_within(a[1], 1, bits - 3 - a[0], "its width");
        return require_within(a[2], 0, 1, "its flag");
      case Opcode::reveal:
        require(form == Form::numbers || form == Form::shared, "it cannot reveal that form");
        require_index(a[0], program_.outputs, "its output");
        require_within(a[1], -max_scale, max_scale, "its scale");
        return add_times(revealed_[a[0]], program_.size_of(in.operands[0]), passes_.back());
      case Opcode::loop:
        require_within(a[0], 1, max_loop_count, "its count");
        require_index(a[1], program_.strings, "its name");
        require(std::ssize(passes_) <= max_loop_depth, "loops nest too deeply");
        passes_.push_back(0);
        return add_times(passes_.back(), passes_[passes_.size() - 2], a[0]);
      case Opcode::load:
        require(passes_.size() == 1, "it stands in a loop");
        require(loaded_.insert(a[0]).second, "its model is loaded twice");
        return require_within(a[1], 0, bits - 3, "its scale");
      case Opcode::end:
        require(passes_.size() > 1, "no loop is open");
        return passes_.pop_back();
      case Opcode::check:
        require_within(a[0], -max_scale, max_scale, "its scale");
        require_index(a[1], program_.constants, "its range");
        require_within(a[2], 0, 1, "its flag");
        return check_range(program_.constants[a[1]], a[2] != 0);
      case Opcode::watch:
        require_within(a[0], -max_scale, max_scale, "its scale");
        require_index(a[1], program_.strings, "its name");
        return require(
            !watched_.insert(a[1]).second || printable(program_.strings[a[1]]) == program_.strings[a[1]],
            "its name is not printable");
      default:
        return;
    }
  }

  /// A range that was not promised is that of a precision, and has 0 inside it.
  static void check_range(const std::vector<double>& range, bool promised) {
    require(range.size() == 2 && (promised ? range[0] <= range[1] : range[0] < 0 && range[1] > 0),
            "its range is malformed");
  }

  void check_product(const Instruction& in) const {
    const Form left = program_.form_of(in.operands[0]), right = program_.form_of(in.operands[1]);
    const Form result = program_.form_of(in.results[0]);
    const auto linear = [&](Form known, Form other) {
      return known == Form::encoded && other == result && (other == Form::shared || other == Form::masked);
    };
    const bool selects = left == Form::bits && Bilinear(in.attributes).kind() == Bilinear::Kind::elementwise;
    const bool beaver = (left == Form::masked || selects) && right == Form::masked && result == Form::shared;
    const bool plain = left == Form::numbers && right == left && result == left;
    require(plain || beaver || linear(left, right) || linear(right, left), "it cannot multiply those forms");
  }

  void check_group(std::size_t at) {
    require_within(program_.code[at].attributes[0], 1,
                   static_cast<std::int64_t>(program_.code.size() - at) - 1, "its count");
    const std::span<const Instruction> group = group_at(program_, at);
    const auto rounds = [](const Instruction& in) { return is_rounding(in.opcode); };
    const auto reveals = [](const Instruction& in) { return in.opcode == Opcode::reveal; };
    require(std::ranges::all_of(group, rounds) || std::ranges::all_of(group, reveals),
            "it groups instructions that cannot share rounds");
    group_end_ = at + group.size();
  }

  const Program& program_;
  std::vector<bool> written_;
  std::vector<int> pending_;
  std::size_t group_end_ = 0;
  std::vector<std::int64_t> revealed_;
  std::set<std::int64_t> loaded_, watched_;
  /// How often each open loop's body runs in all.
  std::vector<std::int64_t> passes_{1};
};

}  // namespace

void verify(const Program& program) {
  verify_declarations(program);
  CodeVerifier(program).run();
}

}  // namespace mpcnn
