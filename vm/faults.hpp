#pragma once

#include "vm/bytecode/program.hpp"

/// The wording of faults that show only while a program runs.
namespace mpcnn {

/// A loop that is running.
struct LoopPass {
  std::size_t start = 0;
  std::int64_t done = 0;
};

/// Puts the source line and the step around a problem. The problem's later lines are its hint.
std::string locate(const Program& program, const Instruction& instruction, const std::vector<LoopPass>& loops,
                   std::string_view problem);

/// Throws if `seen` leaves the range of a `check`.
void check_range(const Program& program, const Instruction& check, Extremes seen);

/// Throws unless every public value is finite and below `limit` in magnitude.
void check_public(std::span<const double> values, double limit);

}  // namespace mpcnn
