#include "vm/faults.hpp"

#include <cmath>

namespace mpcnn {

std::string locate(const Program& program, const Instruction& instruction, const std::vector<LoopPass>& loops,
                   std::string_view problem) {
  const Location& location = program.locations[instruction.location];
  const auto string = [&](std::int64_t index) { return printable(program.strings[index]); };
  std::string step;
  for (const LoopPass& pass : loops) {
    const std::vector<std::int64_t>& loop = program.code[pass.start].attributes;
    step += fmt::format("{}{} {} of {}", step.empty() ? "" : ", ", string(loop[1]), pass.done + 1, loop[2]);
  }
  if (!string(location.step).empty()) step += (step.empty() ? "" : ", ") + string(location.step);

  const std::string_view cause = problem.substr(0, problem.find('\n'));
  return fmt::format("{}:{}: error: {}{}{}\n{:5} | {}{}", string(location.file), location.line, cause,
                     string(location.function).empty() ? "" : ", inside " + string(location.function),
                     step.empty() ? "" : ", at " + step, location.line, string(location.text),
                     problem.substr(cause.size()));
}

void check_range(const Program& program, const Instruction& check, Extremes seen) {
  const double low = program.constants[check.attributes[1]][0],
               high = program.constants[check.attributes[1]][1];
  if (seen.low >= low && seen.high <= high) return;
  const bool too_high = seen.high > high && (seen.low >= low || seen.high >= -seen.low);
  const double worst = too_high ? seen.high : seen.low;
  if (check.attributes[2] != 0)
    fail("overflow: a value of {:.6g} is outside the range [{:.6g}, {:.6g}] that was assumed", worst, low,
         high);

  const double limit = std::abs(too_high ? high : low);
  const int needed = program.integer + std::max(1, std::ilogb(std::abs(worst) / limit) + 1);
  fail(
      "overflow: a value of {:.6g} is past the limit of {:.6g}\n"
      "      = precision(integer = {}, fraction = {}) would hold it; so would smaller inputs or, in "
      "training, "
      "a lower rate",
      worst, limit, needed, program.fraction);
}

void check_public(std::span<const double> values, double limit) {
  for (const double value : values) {
    if (!std::isfinite(value)) fail("a public value is {}, as after a division by 0", value);
    if (std::abs(value) >= limit)
      fail(
          "overflow: the public value {:.6g} meets a secret one, and is past the limit of {:.6g}\n"
          "      = a precision with more integer bits would hold it",
          value, limit);
  }
}

}  // namespace mpcnn
