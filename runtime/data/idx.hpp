#pragma once

#include "runtime/data/array_header.hpp"
#include "runtime/data/byte_source.hpp"

/// IDX, the format of MNIST: two zero bytes, a type code, the number of axes, a 32-bit extent for each axis,
/// and the elements in row-major order. All numbers are big-endian.
namespace mpcnn {

bool starts_like_idx(ByteView start);

/// Reads up to the first element. The content must start like IDX.
ArrayHeader read_idx_header(ByteSource& source);

}  // namespace mpcnn
