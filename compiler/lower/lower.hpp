#pragma once

#include "compiler/ir/graph.hpp"
#include "vm/bytecode/program.hpp"

namespace mpcnn {

/// Completes a program that has only its declarations, in the narrowest field that holds all of its values.
/// Throws a Diagnostic if none does.
Program lower(const Graph& graph, const Program& declarations, bool exact_rounding);

}  // namespace mpcnn
