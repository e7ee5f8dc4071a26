#pragma once

#include "runtime/data/byte_source.hpp"

namespace mpcnn {

enum class Format { idx, npy };

/// Tells the format by the first bytes, and takes none of them. The name of the file plays no part.
/// For any other content, the error says what it seems to be.
Format recognize_format(ByteSource& source);

}  // namespace mpcnn
