#pragma once

#include "tests/support/harness.hpp"

namespace mpcnn {

/// Writes bytecode by hand, so that tests of the VM do not depend on what the compiler emits.
struct Assembler {
  using Attributes = std::vector<std::int64_t>;

  Assembler(int parties, int field_bits);

  int new_register(Form form, std::int64_t size);
  /// Adds an instruction with one result, and returns its register.
  int emit(Opcode opcode, Register result, std::vector<int> operands = {}, Attributes attributes = {});
  /// Adds an instruction with any results.
  void emit_into(Opcode opcode, std::vector<int> results, std::vector<int> operands, Attributes attributes);

  int constant(std::vector<double> values);
  /// Declares `size` whole numbers that the last party brings, and reads them as masked.
  int input(const std::string& name, std::int64_t size);
  /// A register of any form but numbers, as shared.
  int shared(int reg);
  /// Declares an output, and reveals a register of any form as all of it.
  void reveal(const std::string& name, int reg, int scale = 0, int recipient = everyone);

  Program program;
};

/// A small program for three parties or more that uses every instruction and every field of the format.
Program every_opcode(int parties = 3, int field_bits = 104);
/// Inputs of the right sizes for any program: 1, -2, 3, -4, ...
Tensors alternating_inputs(const Program& program);

}  // namespace mpcnn
