#pragma once

#include "runtime/data/inputs.hpp"
#include "runtime/prep/source.hpp"
#include "vm/engine.hpp"

/// The three purposes for which the interpreter walks a program. An engine refers to its arguments.
namespace mpcnn {

/// One party's side of a secure run. `inputs` has its rows, for each of the program's inputs.
std::unique_ptr<Engine> make_secure_engine(const Program& program, Party& party, Supply& supply,
                                           std::vector<InputRows> inputs);

/// A run in the clear, in the same field and with the same rounding. `inputs[p]` has party p's rows. Its
/// randomness comes from the program's seed, so a run can be repeated.
std::unique_ptr<Engine> make_clear_engine(const Program& program, std::vector<std::vector<InputRows>> inputs);

/// The preprocessing pass. It computes on masks alone, and has the source deliver what the secure engine
/// uses.
std::unique_ptr<Engine> make_preparing_engine(const Program& program, Source& source, const Tactics& tactics);

}  // namespace mpcnn
