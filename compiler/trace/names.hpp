#pragma once

#include <set>

#include "compiler/modules.hpp"
#include "compiler/trace/value.hpp"

namespace mpcnn {

/// Reports every name that a module uses and nothing defines, also where tracing never gets to. Each is
/// reported once, and returned.
std::set<std::string> check_names(const Module& module, const Environment& imported, Modules& modules,
                                  Diagnostics& diagnostics);

}  // namespace mpcnn
