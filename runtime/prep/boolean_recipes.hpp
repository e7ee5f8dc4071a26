#pragma once

#include "runtime/prep/material.hpp"
#include "runtime/prep/source.hpp"
#include "runtime/spdz/rounding.hpp"

namespace mpcnn {

/// The material of a rounding whose mask is drawn whole, with that of its BooleanLessThan. One that shifts or
/// compares needs a dealer. Returns the masks of the truncated value and of the comparison's result.
Rounded prepare_drawn_rounding(Source& source, std::size_t size, const Rounding& how);
Material drawn_rounding_material(std::int64_t size, const Rounding& how);

}  // namespace mpcnn
