#pragma once

#include <cstdint>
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
  /// A model that is not training takes its rows in groups whose largest tensor has about so many elements.
  std::int64_t tile_elements = std::int64_t{1} << 20;
};

}  // namespace mpcnn
