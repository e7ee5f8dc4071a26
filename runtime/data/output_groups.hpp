#pragma once

#include "runtime/data/declarations.hpp"

namespace mpcnn {

/// Outputs that are written and shown as one: a lone tensor, or all tensors of a model.
struct OutputGroup {
  std::string name;
  bool is_model = false;
  std::vector<const Output*> tensors;
};

/// The groups in the order in which they first appear. They point into `outputs`.
/// It is an error if a name is doubled, or if values do not fit their shape or their type.
std::vector<OutputGroup> group_outputs(const std::vector<Output>& outputs);

}  // namespace mpcnn
