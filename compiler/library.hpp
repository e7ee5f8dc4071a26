#pragma once

#include <span>
#include <string_view>

namespace mpcnn {

struct LibraryFile {
  /// Its name in `stdlib/`, without the ending.
  std::string_view name;
  std::string_view text;
};

/// The standard library, which the build puts into the executable.
std::span<const LibraryFile> library_files();

}  // namespace mpcnn
