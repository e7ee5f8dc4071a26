#pragma once

#include <map>
#include <optional>
#include <string>

namespace mpcnn {

struct CompileOptions {
  /// Overrides the program's `parties`.
  std::optional<int> parties;
  /// New values for constants, each written as in a program.
  std::map<std::string, std::string> settings;
  /// Has `simulate` record the range of each of the user's variables, and of each parameter.
  bool watch_variables = false;
};

}  // namespace mpcnn
