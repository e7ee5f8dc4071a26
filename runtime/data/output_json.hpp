#pragma once

#include "runtime/data/output_groups.hpp"

namespace mpcnn {

/// The JSON that heads a safetensors file in which the model's tensors follow in order, as F32.
std::string safetensors_header(const OutputGroup& model);

}  // namespace mpcnn
