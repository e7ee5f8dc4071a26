#include "runtime/data/output_groups.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "runtime/base/bytes.hpp"
#include "runtime/base/error.hpp"

namespace mpcnn {
namespace {

void check_values(const Output& output) {
  const OutputDeclaration& declaration = output.declaration;
  if (std::ssize(output.values) != element_count(declaration.shape)) {
    fail("output '{}' has {} values, which do not fit its shape {}", printable(declaration.name),
         output.values.size(), to_string(declaration.shape));
  }
  for (const double value : output.values) {
    const bool is_int64 = value >= -0x1p63 && value < 0x1p63 && value == std::trunc(value);
    if (declaration.integer ? !is_int64 : !std::isfinite(value)) {
      fail("output '{}' holds {}, which is no {}", printable(declaration.name), value,
           declaration.integer ? "64-bit integer" : "finite number");
    }
  }
}

}  // namespace

std::vector<OutputGroup> group_outputs(const std::vector<Output>& outputs) {
  std::vector<OutputGroup> groups;
  std::set<std::pair<std::string_view, std::string_view>> seen;
  for (const Output& output : outputs) {
    const std::string& name = output.declaration.name;
    const std::string& model = output.declaration.model;
    if (!seen.emplace(model, name).second) fail("two outputs are named '{}'", printable(name));
    check_values(output);
    const auto known = std::ranges::find_if(
        groups, [&](const OutputGroup& group) { return group.is_model && group.name == model; });
    if (known != groups.end()) {
      known->tensors.push_back(&output);
    } else {
      groups.push_back({model.empty() ? name : model, !model.empty(), {&output}});
    }
  }
  return groups;
}

}  // namespace mpcnn
