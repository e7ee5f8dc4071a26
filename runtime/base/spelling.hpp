#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace mpcnn {

/// The candidate that `name` is most likely a misspelling of, or nothing if none is near.
std::string nearest_name(std::string_view name, const std::vector<std::string>& candidates);

}  // namespace mpcnn
