#pragma once

#include <map>

#include "compiler/ir/graph.hpp"
#include "vm/bytecode/program.hpp"

namespace mpcnn {

/// An instruction, or a whole loop, before scheduling.
struct Item {
  Instruction instruction;
  /// For a loop: its body, and the copies into its carries before it and at the end of each pass.
  const Block* body = nullptr;
  std::vector<Instruction> entry, repeat;
};

/// Each block's items, in an order in which they could run.
using Code = std::map<const Block*, std::vector<Item>>;

/// Where an instruction goes, and the line that it is charged to.
struct Origin {
  const Block* block = nullptr;
  const Site* site = nullptr;
};

inline Origin origin_of(const Node* node) { return {node->block, node->site}; }

/// Fills a program's tables, and collects its instructions by block. An instruction for an outer block may be
/// emitted while a loop is open: it then comes before that loop.
class Emitter {
 public:
  explicit Emitter(Program& program);

  const Program& program() const { return program_; }
  Code& code() { return code_; }

  int new_register(Form form, std::int64_t size);
  int constant(const std::vector<double>& values);
  int string(const std::string& text);
  int location(const Site* site);

  void emit(const Origin& origin, Opcode opcode, std::vector<int> results, std::vector<int> operands,
            std::vector<std::int64_t> attributes = {});
  /// Emits an instruction with one new result, and returns that.
  int compute(const Origin& origin, Opcode opcode, Register result, std::vector<int> operands,
              std::vector<std::int64_t> attributes = {});

 private:
  Program& program_;
  Code code_;
  std::map<std::vector<double>, int> constants_;
  std::map<std::string, int> strings_;
  std::map<Location, int> locations_;
  std::map<const Site*, int> sites_;
  std::map<std::pair<const SourceFile*, int>, int> lines_;
};

}  // namespace mpcnn
