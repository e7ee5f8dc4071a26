#include "compiler/lower/schedule.hpp"

#include <unordered_map>
#include <utility>

namespace mpcnn {
namespace {

class Scheduler {
 public:
  Scheduler(Code& code, Program& program)
      : code_(code), program_(program), needed_(program.registers.size()) {}

  void drop_unused(const Block& block) {
    std::vector<Item> kept;
    std::ranges::reverse(code_[&block]);
    for (Item& item : code_[&block]) {
      const std::vector<int>& results = item.instruction.results;
      if (item.body != nullptr) {
        for (const Instruction& copy : item.repeat) need(copy);
        drop_unused(*item.body);
        for (const Instruction& copy : item.entry) need(copy);
      } else if (!results.empty() && std::ranges::none_of(results, [&](int reg) { return needed_[reg]; })) {
        continue;
      }
      need(item.instruction);
      kept.push_back(std::move(item));
    }
    std::ranges::reverse(kept);
    code_[&block] = std::move(kept);
  }

  void write_block(const Block& block) {
    std::vector<const Instruction*> stretch;
    for (const Item& item : code_[&block]) {
      if (item.body == nullptr) {
        stretch.push_back(&item.instruction);
        continue;
      }
      write_stretch(std::exchange(stretch, {}));
      write(item.entry);
      program_.code.push_back(item.instruction);
      write_block(*item.body);
      write(item.repeat);
      program_.code.push_back({.opcode = Opcode::end, .location = item.instruction.location});
    }
    write_stretch(stretch);
  }

  /// Numbers the registers that are left in the order of their first use.
  void renumber() {
    std::vector<int> numbers(program_.registers.size(), -1);
    std::vector<Register> registers;
    for (Instruction& instruction : program_.code)
      for (std::vector<int>* list : {&instruction.results, &instruction.operands})
        for (int& reg : *list) {
          if (numbers[reg] < 0) {
            numbers[reg] = static_cast<int>(registers.size());
            registers.push_back(program_.registers[reg]);
          }
          reg = numbers[reg];
        }
    program_.registers = std::move(registers);
  }

 private:
  /// A group of roundings, and the local instructions that follow it.
  struct Level {
    std::vector<Instruction> roundings, locals;
  };

  void need(const Instruction& instruction) {
    for (const int reg : instruction.operands) needed_[reg] = true;
  }

  /// Whether it is better done late, since its result takes more memory than what it replaces.
  bool expands(const Instruction& instruction) const {
    std::int64_t read = 0;
    for (const int reg : instruction.operands) read += program_.size_of(reg);
    return program_.size_of(instruction.results[0]) > read;
  }

  /// Each instruction's level is the number of roundings on the longest path to it. Roundings go as early as
  /// they can.
  std::vector<int> levels_of(const std::vector<const Instruction*>& stretch) const {
    std::unordered_map<int, int> ready, first_needed;
    std::vector<int> levels;
    int last = 0;
    for (const Instruction* instruction : stretch) {
      int level = 0;
      for (const int reg : instruction->operands) level = std::max(level, ready[reg]);
      if (is_rounding(instruction->opcode)) ++level;
      for (const int reg : instruction->results) ready[reg] = level;
      levels.push_back(level);
      last = std::max(last, level);
    }

    // What needs no rounding, such as reading a batch, waits for its first user.
    for (std::size_t i = stretch.size(); i-- > 0;) {
      const Instruction& instruction = *stretch[i];
      if (instruction.results.empty()) continue;
      const bool rounds = is_rounding(instruction.opcode);
      if (!rounds && (levels[i] == 0 || expands(instruction)))
        ready[instruction.results[0]] = levels[i] =
            first_needed.try_emplace(instruction.results[0], last).first->second;
      for (const int reg : instruction.operands) {
        int& first = first_needed.try_emplace(reg, last).first->second;
        first = std::min(first, levels[i] - (rounds ? 1 : 0));
      }
    }
    // A check stays with the value that it looks at.
    for (std::size_t i = 0; i < stretch.size(); ++i)
      if (stretch[i]->results.empty()) levels[i] = ready[stretch[i]->operands[0]];
    return levels;
  }

  void write_stretch(const std::vector<const Instruction*>& stretch) {
    const std::vector<int> numbers = levels_of(stretch);
    std::map<int, Level> levels;
    std::vector<Instruction> saves, reveals;
    for (std::size_t i = 0; i < stretch.size(); ++i) {
      Level& level = levels[numbers[i]];
      const Opcode opcode = stretch[i]->opcode;
      (opcode == Opcode::reveal ? reveals
       : opcode == Opcode::save ? saves
       : is_rounding(opcode)    ? level.roundings
                                : level.locals)
          .push_back(*stretch[i]);
    }
    for (const auto& [number, level] : levels) {
      write_group(share_openings(level.roundings));
      write(level.locals);
    }
    write(saves);
    write_group(reveals);
  }

  /// A comparison whose quotient nobody needs can give its operand, masked, from the same opening. That is
  /// what a `truncate` by 0 would open again.
  std::vector<Instruction> share_openings(std::vector<Instruction> roundings) const {
    std::unordered_map<int, Instruction*> signs;
    for (Instruction& in : roundings) {
      if (in.opcode != Opcode::compare || needed_[in.results[0]]) continue;
      in.opcode = Opcode::sign;
      signs.try_emplace(in.operands[0], &in);
    }
    for (Instruction& in : roundings) {
      if (in.opcode != Opcode::truncate || in.attributes[0] != 0) continue;
      if (const auto sign = signs.extract(in.operands[0]))
        sign.mapped()->results[0] = std::exchange(in.results, {})[0];
    }
    std::erase_if(roundings, [](const Instruction& in) { return in.results.empty(); });
    return roundings;
  }

  void write_group(const std::vector<Instruction>& group) {
    if (group.size() > 1)
      program_.code.push_back({Opcode::together, {}, {}, {std::ssize(group)}, group[0].location});
    write(group);
  }

  void write(const std::vector<Instruction>& instructions) {
    program_.code.insert(program_.code.end(), instructions.begin(), instructions.end());
  }

  Code& code_;
  Program& program_;
  std::vector<bool> needed_;
};

}  // namespace

void schedule(Code& code, const Block& root, Program& program) {
  Scheduler scheduler(code, program);
  scheduler.drop_unused(root);
  scheduler.write_block(root);
  scheduler.renumber();
}

}  // namespace mpcnn
