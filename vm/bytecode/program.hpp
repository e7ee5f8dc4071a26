#pragma once

#include <optional>

#include "runtime/data/declarations.hpp"
#include "runtime/spdz/range_check.hpp"
#include "runtime/spdz/rounding.hpp"
#include "vm/bytecode/opcodes.hpp"

namespace mpcnn {

constexpr int max_parties = 64;
constexpr int max_loop_depth = 16;
constexpr std::int64_t max_loop_count = std::int64_t{1} << 32;

/// A flat tensor. Shapes and scales are the compiler's business, and appear only where an instruction needs
/// them.
struct Register {
  Form form = Form::numbers;
  std::int64_t size = 1;

  bool operator==(const Register&) const = default;
};

/// Where an instruction came from, for messages. All but `line` are indices of the program's strings.
struct Location {
  int file = 0;
  int line = 0;
  int text = 0;      ///< The source line.
  int function = 0;  ///< The library function that the line called, or empty.
  int step = 0;      ///< The passes of loops that the compiler wrote out, or empty.

  // NOLINTNEXTLINE(modernize-use-nullptr): the 0 is in the comparison that the compiler writes.
  auto operator<=>(const Location&) const = default;
};

struct Instruction {
  Opcode opcode = Opcode::end;
  std::vector<int> results;
  std::vector<int> operands;
  std::vector<std::int64_t> attributes;
  int location = 0;

  bool operator==(const Instruction&) const = default;
};

/// A model whose shares a program saves or loads.
struct StoredModel {
  std::string name;
  bool loaded = false;
  /// Its values have at most so many integer bits.
  int integer = 16;
  std::vector<ModelTensor> tensors;
  /// The scale at which each tensor is saved. It is empty for a loaded model.
  std::vector<int> scales;

  /// The elements of each tensor, and of all.
  std::vector<std::size_t> sizes() const;
  std::int64_t size() const;
  bool operator==(const StoredModel&) const = default;
};

struct Program {
  int parties = 2;
  int field_bits = 104;
  /// As in `precision(...)`. A `fixed` input has `fraction` bits after the point.
  int integer = 16, fraction = 16, security = 40;
  std::uint64_t seed = 0;

  std::vector<InputDeclaration> inputs;
  std::vector<OutputDeclaration> outputs;
  std::vector<std::string> strings;
  std::vector<Location> locations;
  std::vector<std::vector<double>> constants;
  std::vector<Register> registers;
  std::vector<Instruction> code;
  /// What each model computes, as `encode_graph` writes it. A run needs none of it; ONNX files and reports
  /// do.
  std::vector<std::string> models;
  std::vector<StoredModel> stored;

  const Field& field() const { return Field::of(field_bits); }
  std::int64_t size_of(int reg) const { return registers[reg].size; }
  Form form_of(int reg) const { return registers[reg].form; }
  int scale_of(const InputDeclaration& input) const { return input.type == InputType::fixed ? fraction : 0; }

  bool operator==(const Program&) const = default;
};

/// The elements that one party brings to an input, and those of all parties.
std::int64_t input_size(const InputDeclaration& input, int party);
std::int64_t input_size(const InputDeclaration& input);
/// The shape of an input in the program.
Shape input_shape(const InputDeclaration& input);

/// What the parties verify of a `checked` input.
RangeClaim claim_of(const Program& program, const InputDeclaration& input);

/// What a `truncate`, `compare`, `sign` or `floor` does.
Rounding rounding_of(const Instruction& instruction);
/// The one party that learns what a `reveal` opens, if there is just one.
std::optional<int> recipient_of(const Program& program, const Instruction& reveal);

/// The instructions that run as one from `position`: those after a `together`, or else the one that is there.
std::span<const Instruction> group_at(const Program& program, std::size_t position);
/// The position after that group.
std::size_t after_group(const Program& program, std::size_t position);

/// For each position, the registers that nothing needs after the group that starts there. At an `end`, that
/// is when the loop is left.
std::vector<std::vector<int>> last_uses(const Program& program);

/// A run of values of one of a group's roundings.
struct Tile {
  std::size_t member = 0;
  std::int64_t first = 0, size = 0;
};

/// The most elements that one round opens. It bounds memory, and a larger group takes several waves of
/// rounds.
constexpr std::int64_t max_round_elements = std::int64_t{1} << 22;

/// Cuts a group of roundings into waves. The tiles of a wave share their rounds.
std::vector<std::vector<Tile>> plan_waves(const Program& program, std::span<const Instruction> group);

}  // namespace mpcnn
