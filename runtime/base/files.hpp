#pragma once

#include <filesystem>

#include "runtime/base/bytes.hpp"

namespace mpcnn {

/// A whole file. The error for a missing or unreadable one, or one past `limit` bytes, names it and the
/// cause.
Bytes read_file(const std::filesystem::path& path, std::size_t limit);

/// Replaces a file as a whole: a crash or a full disk leaves the old content in place.
/// A `secret` file is readable by its owner alone. Unless it may `replace` one, a file that exists is an
/// error.
void write_file(const std::filesystem::path& path, ByteView content, bool secret = false,
                bool replace = true);

}  // namespace mpcnn
