#include "compiler/source.hpp"

#include <algorithm>

namespace mpcnn {

std::string_view SourceFile::line(int number) const {
  if (line_starts.empty())
    for (std::size_t i = 0; i <= text.size(); ++i)
      if (i == 0 || text[i - 1] == '\n') line_starts.push_back(i);
  if (number < 1 || number > std::ssize(line_starts)) return {};
  const std::string_view rest = std::string_view(text).substr(line_starts[number - 1]);
  return rest.substr(0, rest.find('\n'));
}

}  // namespace mpcnn
