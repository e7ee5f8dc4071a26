#include "vm/interpreter.hpp"

#include <algorithm>
#include <chrono>
#include <cmath>
#include <limits>
#include <numeric>

#include "vm/bytecode/requirements.hpp"
#include "vm/faults.hpp"
#include "vm/keeper.hpp"
#include "vm/movement.hpp"
#include "vm/numbers.hpp"

namespace mpcnn {
namespace {

/// Cuts rows of an input at the borders between the parties' parts.
std::vector<InputRun> input_runs(const InputDeclaration& input, const std::vector<std::size_t>& rows,
                                 std::size_t row_size) {
  std::vector<InputRun> runs;
  std::size_t at = 0;
  for (const std::size_t row : rows) {
    std::size_t first = row * row_size;
    const std::size_t end = at + row_size;
    for (int party = 0; at < end; ++party) {
      const auto part = static_cast<std::size_t>(input_size(input, party));
      const std::size_t size = first < part ? std::min(part - first, end - at) : 0;
      const bool continues =
          !runs.empty() && runs.back().party == party && runs.back().first + runs.back().size == first;
      if (continues)
        runs.back().size += size;
      else if (size > 0)
        runs.push_back({party, first, size, at});
      at += size;
      first -= std::min(first, part);
    }
  }
  return runs;
}

class Interpreter {
 public:
  Interpreter(const Program& program, Engine& engine, const Observer& observer, const CheckpointPlan& plan,
              State* state)
      : program_(program),
        field_(program.field()),
        engine_(engine),
        observer_(observer),
        keeper_(program, engine, observer, plan, state),
        registers_(program.registers.size()),
        debts_(registers_),
        last_uses_(last_uses(program)),
        passes_(program.code.size()),
        revealed_(program.outputs.size()) {}

  Outcome run() {
    double total = total_effort(program_);
    std::vector<double> efforts(program_.code.size());
    for (std::size_t at = 0; at < efforts.size(); at = after_group(program_, at))
      efforts[at] = effort_at(program_, at);

    timed(program_.code.size(), [&] { engine_.take_inputs(); });
    double done = input_effort(program_);
    while (position_ < program_.code.size()) {
      const bool catching_up = keeper_.catching_up();
      if (catching_up)
        total -= efforts[position_];
      else
        done += efforts[position_];
      timed(position_, [&] { step(); });
      if (observer_.progress && !catching_up) observer_.progress(std::min(1.0, done / total));
    }
    for (std::size_t i = 0; i < revealed_.size(); ++i)
      if (engine_.receives(program_.outputs[i].recipient))
        outcome_.outputs.push_back({program_.outputs[i], std::move(revealed_[i])});
    return std::move(outcome_);
  }

 private:
  template <typename Work>
  void timed(std::size_t position, const Work& work) const {
    if (!observer_.timed) return work();
    const auto start = std::chrono::steady_clock::now();
    work();
    observer_.timed(position,
                    std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
  }

  void step() {
    const std::span<const Instruction> group = group_at(program_, position_);
    const Instruction& in = group[0];
    if (in.opcode == Opcode::end) {
      keeper_.end_pass(position_, registers_, debts_, revealed_);
      if (repeat_loop()) return;
    } else if (!keeper_.catching_up() || is_public(in)) {
      execute(group);
    }
    for (const int reg : last_uses_[position_]) {
      registers_[reg] = Numbers{};
      debts_.take(reg);
    }
    position_ = after_group(program_, position_);
  }

  /// No public value depends on a secret or an output. So a resumed run finds its place and its public
  /// registers by running these instructions alone.
  bool is_public(const Instruction& in) const {
    return !in.results.empty() && program_.form_of(in.results[0]) < Form::shared;
  }

  void execute(std::span<const Instruction> group) {
    const Instruction& in = group[0];
    if (is_rounding(in.opcode)) return round(group);
    if (in.opcode == Opcode::check || in.opcode == Opcode::watch) return observe(in);
    OwedMacs owed = inherited_debts(in);
    for (const Instruction& member : group)
      for (const int reg : member.operands) debts_.pay(reg);
    if (in.opcode == Opcode::reveal) return reveal(group);
    if (in.opcode == Opcode::save) return keeper_.save(in, registers_);
    registers_[in.results[0]] = compute(in, owed);
    debts_.record(in.results[0], std::move(owed));
  }

  /// What the result of a sum takes over from the operands that end with it.
  OwedMacs inherited_debts(const Instruction& in) {
    OwedMacs owed;
    const bool scales = in.opcode == Opcode::scale && size_of(in.operands[1]) == 1;
    if (!scales && in.opcode != Opcode::copy && in.opcode != Opcode::add && in.opcode != Opcode::subtract)
      return owed;
    for (std::size_t i = 0; i < in.operands.size(); ++i) {
      if (!debts_.has(in.operands[i]) || !ends_here(in.operands[i])) continue;
      const Element sign = field_.from_integer(in.opcode == Opcode::subtract && i == 1 ? -1 : 1);
      debts_.move_to(owed, in.operands[i], scales ? encoded(in, 1).get(0) : sign);
    }
    return owed;
  }

  /// Runs something that may find a fault in the program, and gives such a fault its place.
  template <typename Body>
  auto located(const Instruction& in, const Body& body) const {
    try {
      return body();
    } catch (const Error& error) {
      throw Error(error.kind(), locate(program_, in, loops_, error.what()));
    }
  }

  bool repeat_loop() {
    LoopPass& pass = loops_.back();
    const Instruction& loop = program_.code[pass.start];
    if (++pass.done == loop.attributes[0]) {
      loops_.pop_back();
      return false;
    }
    registers_[loop.results[0]] = Numbers{static_cast<double>(pass.done)};
    position_ = pass.start + 1;
    return true;
  }

  const Value& operand(const Instruction& in, std::size_t i = 0) const { return registers_[in.operands[i]]; }
  const Numbers& numbers(const Instruction& in, std::size_t i = 0) const {
    return std::get<Numbers>(operand(in, i));
  }
  const Vector& encoded(const Instruction& in, std::size_t i = 0) const {
    return std::get<Vector>(operand(in, i));
  }
  std::size_t size_of(int reg) const { return static_cast<std::size_t>(program_.size_of(reg)); }

  bool read_once(int reg) const {
    std::int64_t reads = 0;
    for (const Instruction& member : group_at(program_, position_))
      reads += std::ranges::count(member.operands, reg);
    return reads == 1;
  }
  /// Whether nothing but one operand of the current instructions still needs the register.
  bool ends_here(int reg) const {
    return read_once(reg) && std::ranges::count(last_uses_[position_], reg) > 0;
  }

  /// The first operand, to be changed at will. It is moved out of its register if nothing else needs it.
  Value own(const Instruction& in) {
    const int reg = in.operands[0];
    return ends_here(reg) ? std::move(registers_[reg]) : clone(registers_[reg]);
  }

  std::vector<std::size_t> rows(const Instruction& in, std::size_t indices, std::size_t count) const {
    return located(in, [&] { return row_numbers(numbers(in, indices), count); });
  }

  Draw next_draw(const Instruction& in) {
    return {program_.seed, static_cast<std::uint64_t>(in.attributes[0]), passes_[position_]++};
  }

  Value compute(const Instruction& in, OwedMacs& owed) {
    const std::vector<std::int64_t>& a = in.attributes;
    const std::size_t size = size_of(in.results[0]);
    switch (in.opcode) {
      case Opcode::constant:
        return program_.constants[a[0]];
      case Opcode::iota: {
        Numbers out(size);
        std::iota(out.begin(), out.end(), 0.0);
        return out;
      }
      case Opcode::uniform:
        return uniform(next_draw(in), size);
      case Opcode::permutation:
        return permutation(next_draw(in), size);
      case Opcode::unary:
        return evaluate(static_cast<Unary>(a[0]), numbers(in));
      case Opcode::binary:
        return evaluate(static_cast<Binary>(a[0]), numbers(in, 0), numbers(in, 1), size);
      case Opcode::copy:
        return own(in);
      case Opcode::view:
        return view(operand(in), Layout::from_code(a, program_.size_of(in.operands[0])));
      case Opcode::scatter:
        return scatter(operand(in), Layout::from_code(a, program_.size_of(in.results[0])), size);
      case Opcode::take: {
        const std::size_t row_size = size / numbers(in, 1).size();
        return take(operand(in), rows(in, 1, size_of(in.operands[0]) / row_size), row_size);
      }
      case Opcode::put: {
        const std::size_t row_size = size_of(in.operands[0]) / numbers(in, 1).size();
        return put(operand(in), rows(in, 1, size / row_size), row_size, size);
      }
      case Opcode::concat: {
        std::vector<const Value*> sources;
        for (const int reg : in.operands) sources.push_back(&registers_[reg]);
        return concat(sources, static_cast<std::size_t>(a[0]), size);
      }
      case Opcode::encode: {
        located(in, [&] { check_public(numbers(in), std::ldexp(1, static_cast<int>(a[1] - a[0]))); });
        Vector out(field_, size);
        encode(out, numbers(in), static_cast<int>(a[0]));
        return out;
      }
      case Opcode::input: {
        const InputDeclaration& input = program_.inputs[a[0]];
        const std::size_t row_size = size / numbers(in).size();
        const auto picked = rows(in, 0, static_cast<std::size_t>(input_size(input)) / row_size);
        return engine_.read_input(static_cast<std::size_t>(a[0]), input_runs(input, picked, row_size), size);
      }
      case Opcode::share:
        if (const auto* masked = std::get_if<Masked>(&operand(in))) return engine_.share(*masked);
        if (const auto* bits = std::get_if<Bits>(&operand(in))) return engine_.share(*bits);
        return engine_.share(encoded(in));
      case Opcode::mask:
        return engine_.mask(encoded(in));
      case Opcode::add:
      case Opcode::subtract:
      case Opcode::scale:
        return combine(in);
      case Opcode::product:
        return product(in, size, owed);
      case Opcode::random_bits:
        return engine_.random_bits(size, a[0]);
      case Opcode::load:
        return keeper_.load(in);
      case Opcode::loop:
        loops_.push_back({position_});
        return Numbers{0};
      default:
        throw std::logic_error("this instruction has no result");
    }
  }

  Value combine(const Instruction& in) {
    Value out = own(in);
    for (std::size_t part = 0; part < part_count; ++part) {
      if (present_part(out, part) == nullptr) continue;
      Vector& to = *part_of(out, part);
      if (in.opcode == Opcode::add)
        add(to, to, *present_part(operand(in, 1), part));
      else if (in.opcode == Opcode::subtract)
        subtract(to, to, *present_part(operand(in, 1), part));
      else if (encoded(in, 1).size() == 1)
        multiply(to, to, encoded(in, 1).get(0));
      else
        multiply(to, to, encoded(in, 1));
    }
    return out;
  }

  Value product(const Instruction& in, std::size_t size, OwedMacs& owed) {
    const Bilinear map(in.attributes);
    const Value &left = operand(in, 0), &right = operand(in, 1);
    if (std::holds_alternative<Numbers>(left)) return evaluate(map, numbers(in, 0), numbers(in, 1));
    const bool public_left = std::holds_alternative<Vector>(left);
    if (public_left || std::holds_alternative<Vector>(right))
      return map_parts(public_left ? right : left, [&](std::size_t part) {
        Vector out = Vector::zeros(field_, size);
        map.accumulate(out, *present_part(left, public_left ? 0 : part),
                       *present_part(right, public_left ? part : 0));
        return out;
      });
    if (const auto* bits = std::get_if<Bits>(&left)) return engine_.multiply(*bits, std::get<Masked>(right));
    return engine_.multiply(std::get<Masked>(left), std::get<Masked>(right), map, owed);
  }

  /// Takes the operand's debt into the opening if it can. A register that lives on goes into `renewed`, since
  /// it can be made again from its unshifted opening.
  RoundingTask task_for(const Instruction& in, const Tile& tile, std::vector<const Instruction*>& renewed) {
    const int reg = in.operands[0];
    const auto size = static_cast<std::size_t>(tile.size);
    const Rounding how = rounding_of(in);
    const bool lossless = how.kind == Rounding::Kind::truncate && how.shift == 0;
    Shared& value = std::get<Shared>(registers_[reg]);
    if (size == size_of(reg) && (ends_here(reg) || (lossless && debts_.has(reg) && read_once(reg)))) {
      if (!ends_here(reg)) renewed.push_back(&in);
      return {std::move(value), size, how, debts_.take(reg)};
    }
    debts_.pay(reg);
    return {copy_of(value, static_cast<std::size_t>(tile.first), size), size, how};
  }

  void round(std::span<const Instruction> group) {
    std::vector<const Instruction*> renewed;
    for (const std::vector<Tile>& wave : plan_waves(program_, group)) {
      std::vector<RoundingTask> tasks;
      tasks.reserve(wave.size());
      for (const Tile& tile : wave) tasks.push_back(task_for(group[tile.member], tile, renewed));
      std::vector<Rounded> results = engine_.round(std::move(tasks));
      for (std::size_t i = 0; i < wave.size(); ++i) {
        const Instruction& in = group[wave[i].member];
        if (in.opcode == Opcode::floor)
          store(in.results[0], wave[i], std::move(results[i].floor));
        else
          store(in.results[0], wave[i], std::move(results[i].truncated));
        if (is_comparison(in.opcode)) store(in.results[1], wave[i], std::move(results[i].sign));
      }
    }
    for (const Instruction* in : renewed)
      registers_[in->operands[0]] = engine_.share(std::get<Masked>(registers_[in->results[0]]));
  }

  void store(int reg, const Tile& tile, Value piece) {
    debts_.take(reg);  // In a loop, a `copy` may have left one there.
    if (tile.size == program_.size_of(reg)) {
      registers_[reg] = std::move(piece);
      return;
    }
    if (tile.first == 0)
      registers_[reg] = map_parts(piece, [&](std::size_t) { return Vector(field_, size_of(reg)); });
    for (std::size_t part = 0; part < part_count; ++part)
      if (const Vector* from = present_part(piece, part))
        copy(part_of(registers_[reg], part)->slice(static_cast<std::size_t>(tile.first), from->size()),
             *from);
  }

  void reveal(std::span<const Instruction> group) {
    std::vector<Release> releases;
    std::vector<std::size_t> sizes;
    for (const Instruction& in : group)
      if (const auto* shared = std::get_if<Shared>(&operand(in))) {
        releases.push_back({copy_of(*shared), recipient_of(program_, in)});
        sizes.push_back(size_of(in.operands[0]));
      }
    std::vector<Vector> opened;
    if (!releases.empty()) opened = engine_.reveal(std::move(releases), sizes);

    auto next = opened.begin();
    for (const Instruction& in : group) {
      Numbers values;
      if (std::holds_alternative<Numbers>(operand(in))) {
        located(in, [&] { check_public(numbers(in), std::numeric_limits<double>::infinity()); });
        values = numbers(in);
      } else if (const Vector& elements = *next++; elements.present()) {
        values.resize(elements.size());
        decode(values, elements, static_cast<int>(in.attributes[1]));
      }
      const OutputDeclaration& output = program_.outputs[in.attributes[0]];
      if (!engine_.receives(output.recipient)) continue;
      Numbers& all = revealed_[in.attributes[0]];
      all.insert(all.end(), values.begin(), values.end());
      if (observer_.partial_output && std::ssize(values) < element_count(output.shape))
        observer_.partial_output(output, values);
    }
  }

  void observe(const Instruction& in) {
    if (!engine_.sees_secrets()) return;
    Extremes seen;
    if (const auto* values = std::get_if<Numbers>(&operand(in))) {
      seen = {std::ranges::min(*values), std::ranges::max(*values)};
    } else {
      const std::size_t part = std::holds_alternative<Shared>(operand(in)) ? 1 : 0;
      seen = extremes(*present_part(operand(in), part), static_cast<int>(in.attributes[0]));
    }
    if (in.opcode == Opcode::check) return located(in, [&] { check_range(program_, in, seen); });
    Extremes& range = outcome_.ranges.try_emplace(program_.strings[in.attributes[1]], seen).first->second;
    range = {std::min(range.low, seen.low), std::max(range.high, seen.high)};
  }

  const Program& program_;
  const Field& field_;
  Engine& engine_;
  const Observer& observer_;
  Keeper keeper_;

  std::size_t position_ = 0;
  std::vector<LoopPass> loops_;
  std::vector<Value> registers_;
  Debts debts_;
  std::vector<std::vector<int>> last_uses_;
  /// How often each random instruction has run.
  std::vector<std::uint64_t> passes_;
  std::vector<Numbers> revealed_;
  Outcome outcome_;
};

}  // namespace

Outcome interpret(const Program& program, Engine& engine, const Observer& observer,
                  const CheckpointPlan& plan, State* state) {
  return Interpreter(program, engine, observer, plan, state).run();
}

}  // namespace mpcnn
