#include "vm/faults.hpp"

#include <algorithm>
#include <cmath>

#include "vm/bytecode/fields.hpp"

namespace mpcnn {
namespace {

constexpr int widest_field = field_sizes.back(), max_integer_bits = 53, max_hinted_bits = 1024;

/// A declaration with so many integer bits that the compiler accepts. It gives up fraction bits if it must.
std::string remedy(const Program& program, int integer) {
  const int fraction = std::min(program.fraction, (widest_field - program.security) / 2 - integer);
  if (integer > max_integer_bits || fraction < 0)
    return "no precision holds it; use smaller inputs or, in training, a lower rate";
  const std::string security =
      program.security == Program{}.security ? "" : fmt::format(", security = {}", program.security);
  return fmt::format(
      "precision(integer = {}, fraction = {}{}) would hold it; so would smaller inputs or, in training, a "
      "lower rate",
      integer, fraction, security);
}

}  // namespace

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

  // The limit lies one step of the fraction below a power of two, or at it if a double cannot tell them
  // apart.
  const double limit = std::abs(too_high ? high : low);
  int bits = 1, needed = 1;
  while (std::ldexp(1, bits - 1) < limit) ++bits;
  while (needed < max_hinted_bits &&
         std::ldexp(1, needed - 1) - std::max(std::ldexp(1, bits - 1) - limit, 0.0) < std::abs(worst))
    ++needed;
  const bool own_block =
      bits != program.integer && program.strings[program.locations[check.location].function].empty();
  fail("overflow: a value of {:.6g} is past the limit of {:.6g}\n      = {}", worst, limit,
       own_block ? fmt::format("with precision(integer = {}) would hold it", needed)
                 : remedy(program, program.integer + needed - bits));
}

void check_public(std::span<const double> values, double limit) {
  for (const double value : values) {
    if (!std::isfinite(value)) fail("a public value is {}, as after a division by 0 or an overflow", value);
    if (std::abs(value) >= limit)
      fail(
          "overflow: the public value {:.6g} meets a secret one, and is past the limit of {:.6g}\n"
          "      = a precision with {} more integer bit{} would hold it",
          value, limit, std::ilogb(value / limit) + 1, std::abs(value) < 2 * limit ? "" : "s");
  }
}

}  // namespace mpcnn
