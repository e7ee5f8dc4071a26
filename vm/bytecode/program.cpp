#include "vm/bytecode/program.hpp"

#include <algorithm>
#include <numeric>

#include "vm/bytecode/waves.hpp"

namespace mpcnn {

std::vector<std::size_t> StoredModel::sizes() const {
  std::vector<std::size_t> each;
  each.reserve(tensors.size());
  for (const ModelTensor& tensor : tensors)
    each.push_back(static_cast<std::size_t>(element_count(tensor.shape)));
  return each;
}

std::int64_t StoredModel::size() const {
  std::int64_t total = 0;
  for (const ModelTensor& tensor : tensors) total += element_count(tensor.shape);
  return total;
}

std::int64_t input_size(const InputDeclaration& input, int party) {
  return input.rows[party] * element_count(input.row_shape);
}

std::int64_t input_size(const InputDeclaration& input) { return element_count(input_shape(input)); }

Shape input_shape(const InputDeclaration& input) {
  Shape shape = input.row_shape;
  if (!input.scalar || input.from_all)
    shape.insert(shape.begin(), std::accumulate(input.rows.begin(), input.rows.end(), std::int64_t{0}));
  return shape;
}

RangeClaim claim_of(const Program& program, const InputDeclaration& input) {
  const int scale = program.scale_of(input);
  return {program.field().encode(input.low, scale), program.field().encode(input.high, scale),
          input.type == InputType::classes ? static_cast<std::size_t>(input.row_shape[0]) : 0};
}

Rounding rounding_of(const Instruction& instruction) {
  const std::vector<std::int64_t>& attributes = instruction.attributes;
  const auto shift = static_cast<int>(attributes[0]);
  if (is_comparison(instruction.opcode))
    return {Rounding::Kind::compare, shift, static_cast<int>(attributes[1]), attributes[2] != 0,
            instruction.opcode == Opcode::sign};
  return {instruction.opcode == Opcode::floor ? Rounding::Kind::floor : Rounding::Kind::truncate, shift};
}

std::optional<int> recipient_of(const Program& program, const Instruction& reveal) {
  const int recipient = program.outputs[reveal.attributes[0]].recipient;
  return recipient == everyone ? std::nullopt : std::optional(recipient);
}

std::span<const Instruction> group_at(const Program& program, std::size_t position) {
  const std::span<const Instruction> code = program.code;
  if (code[position].opcode != Opcode::together) return code.subspan(position, 1);
  return code.subspan(position + 1, static_cast<std::size_t>(code[position].attributes[0]));
}

std::size_t after_group(const Program& program, std::size_t position) {
  return static_cast<std::size_t>(&group_at(program, position).back() - program.code.data()) + 1;
}

std::vector<std::vector<int>> last_uses(const Program& program) {
  const std::size_t never = program.code.size();
  std::vector<std::size_t> end_of(never), open_loops;
  for (std::size_t at = 0; at < never; ++at) {
    if (program.code[at].opcode == Opcode::loop) open_loops.push_back(at);
    if (program.code[at].opcode != Opcode::end) continue;
    end_of[open_loops.back()] = at;
    open_loops.pop_back();
  }

  std::vector<std::size_t> first(program.registers.size(), never), last(program.registers.size(), 0);
  for (std::size_t at = 0; at < never; at = after_group(program, at)) {
    const auto touch = [&](int reg) {
      first[reg] = std::min(first[reg], at);
      // What comes into a loop from outside must last until that loop is left.
      const auto entered = std::ranges::upper_bound(open_loops, first[reg]);
      last[reg] = std::max(last[reg], entered == open_loops.end() ? at : end_of[*entered]);
    };
    if (program.code[at].opcode == Opcode::loop) open_loops.push_back(at);
    for (const Instruction& instruction : group_at(program, at)) {
      std::ranges::for_each(instruction.operands, touch);
      std::ranges::for_each(instruction.results, touch);
    }
    if (program.code[at].opcode == Opcode::end) open_loops.pop_back();
  }

  std::vector<std::vector<int>> uses(never);
  for (std::size_t reg = 0; reg < first.size(); ++reg)
    if (first[reg] != never) uses[last[reg]].push_back(static_cast<int>(reg));
  return uses;
}

std::vector<FoldedWave> fold_waves(const Program& program, std::span<const Instruction> group) {
  std::vector<FoldedWave> waves;
  std::int64_t room = 0;
  for (std::size_t member = 0; member < group.size(); ++member) {
    const std::int64_t size = program.size_of(group[member].operands[0]);
    const std::int64_t weight = std::max(1, rounding_of(group[member]).compared_bits());
    const std::int64_t full = max_round_elements / weight;
    for (std::int64_t first = 0; first < size;) {
      if (room < weight) {
        // The last wave stays apart, since the next member may share it.
        if (const std::int64_t times = (size - first - 1) / full; times > 0) {
          waves.push_back({{{member, first, full}}, times});
          first += times * full;
        }
        waves.emplace_back();
        room = max_round_elements;
      }
      const std::int64_t count = std::min(size - first, room / weight);
      waves.back().tiles.push_back({member, first, count});
      room -= count * weight;
      first += count;
    }
  }
  return waves;
}

std::vector<std::vector<Tile>> plan_waves(const Program& program, std::span<const Instruction> group) {
  std::vector<std::vector<Tile>> waves;
  for (FoldedWave& wave : fold_waves(program, group))
    for (std::int64_t time = 0; time < wave.times; ++time) {
      waves.push_back(wave.tiles);
      wave.tiles[0].first += wave.tiles[0].size;
    }
  return waves;
}

}  // namespace mpcnn
