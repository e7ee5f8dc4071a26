#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace mpcnn {

constexpr std::size_t max_source_bytes = std::size_t{1} << 20;

struct SourceFile {
  /// As messages show it.
  std::string name;
  /// UTF-8, with "\n" at the ends of lines.
  std::string text;
  bool in_library = false;

  /// Where each line starts in the text. `line` fills it in.
  mutable std::vector<std::size_t> line_starts;

  /// Lines count from 1.
  std::string_view line(int number) const;
};

/// A place in a source file. Lines and columns count from 1, and a column is a character.
struct Place {
  const SourceFile* file = nullptr;
  int line = 0;
  int column = 0;

  bool operator==(const Place&) const = default;
};

}  // namespace mpcnn
