#pragma once

#include "runtime/data/array_header.hpp"
#include "runtime/data/byte_source.hpp"

/// NumPy's .npy: a magic string, a version, the length of a Python dictionary, that dictionary, and the
/// elements.
namespace mpcnn {

bool starts_like_npy(ByteView start);

/// Reads up to the first element, in versions 1 to 3. The content must start like .npy.
ArrayHeader read_npy_header(ByteSource& source);

/// All that comes before the elements in a row-major file of version 1. `type` is NumPy's code, like "<f8".
Bytes npy_header(std::string_view type, const Shape& shape);

}  // namespace mpcnn
