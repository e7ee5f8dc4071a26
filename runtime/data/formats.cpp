#include "runtime/data/formats.hpp"

#include <algorithm>

#include "runtime/base/error.hpp"
#include "runtime/data/idx.hpp"
#include "runtime/data/npy.hpp"

namespace mpcnn {
namespace {

/// A kind of file that is often given by mistake.
struct Lookalike {
  std::size_t offset;
  std::string_view magic;
  std::string_view description;
};

constexpr Lookalike lookalikes[] = {
    {0, "PK\x03\x04", "a zip archive, such as .npz or .xlsx"},
    {257, "ustar", "a tar archive"},
    {0, "\x1f\x8b", "gzip inside gzip"},
    {0, "BZh", "bzip2"},
    {0, "\xfd\x37zXZ", "xz"},
    {0, "\x28\xb5\x2f\xfd", "Zstandard"},
    {0, "\x89HDF", "HDF5"},
    {0, "PAR1", "Parquet"},
    {0, "version https://git-lfs", "a Git LFS pointer whose file was not fetched"},
    {0, "\xff\xfe", "UTF-16 text"},
    {0, "\xfe\xff", "UTF-16 text"},
};

/// Enough bytes to hold every magic string.
constexpr std::size_t sample_size = 512;

bool is_text(ByteView sample) {
  return std::ranges::all_of(
      sample, [](std::uint8_t byte) { return byte >= ' ' || byte == '\t' || byte == '\n' || byte == '\r'; });
}

std::string describe(ByteView sample) {
  const std::string_view text = text_of(sample);
  for (const auto& [offset, magic, description] : lookalikes) {
    if (offset < text.size() && text.substr(offset).starts_with(magic)) {
      return fmt::format("it looks like {}", description);
    }
  }
  if (is_text(sample))
    return fmt::format("it is text that starts with \"{}\"", printable(text.substr(0, 24)));
  return fmt::format("it starts with \"{}\"", printable(text.substr(0, 8)));
}

}  // namespace

Format recognize_format(ByteSource& source) {
  const ByteView sample = source.peek(sample_size);
  if (sample.empty()) fail("{} is empty", source.name());
  if (starts_like_idx(sample)) return Format::idx;
  if (starts_like_npy(sample)) return Format::npy;
  fail("{} is of no known format: {}; give an IDX or .npy file, plain or gzip", source.name(),
       describe(sample));
}

}  // namespace mpcnn
