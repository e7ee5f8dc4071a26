#include "runtime/data/inputs.hpp"

#include <algorithm>
#include <numeric>
#include <stdexcept>

#include "runtime/base/error.hpp"
#include "runtime/data/array_file.hpp"
#include "runtime/data/bindings.hpp"
#include "runtime/data/input_checks.hpp"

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

/// What a file of no known format seems to be.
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

/// The rows of a file that one party brings.
struct Selection {
  std::int64_t first = 0;
  std::int64_t count = 0;
  /// Whether the file may go on after the declared rows.
  bool head = false;
};

Elements read_array(ByteSource& source, const InputChecks& checks, const Selection& selection) {
  ArrayFile file(source);
  checks.check_row_shape(file.row_shape());
  checks.check_row_count(file.rows(), selection.head);
  return std::move(file).read_rows(selection.first, selection.count);
}

/// Picks the reader by the first bytes. The name of the file plays no part.
Elements read_selection(ByteSource& source, const InputChecks& checks, const Selection& selection) {
  const ByteView sample = source.peek(sample_size);
  if (sample.empty()) fail("{} is empty", source.name());
  if (ArrayFile::recognizes(sample)) return read_array(source, checks, selection);
  fail("{} is of no known format: {}; give an IDX or .npy file, plain or gzip", source.name(),
       describe(sample));
}

InputRows load_input(const InputDeclaration& input, const InputFile& file, int party, bool head) {
  const std::int64_t first = file.party ? 0 : std::reduce(input.rows.begin(), input.rows.begin() + party);
  ByteSource source(file.path);
  const InputChecks checks(input, file.party, source.name());
  Elements elements = read_selection(source, checks, {first, input.rows[party], head});
  checks.check_values(elements, first);
  const std::int64_t classes = input.type == InputType::classes ? element_count(input.row_shape) : 0;
  return {std::move(elements), static_cast<std::size_t>(classes)};
}

}  // namespace

InputRows::InputRows() = default;

InputRows::InputRows(std::vector<double> values) : InputRows(Elements(std::span(values)), 0) {}

InputRows::InputRows(Elements elements, std::size_t classes)
    : elements_(std::make_shared<const Elements>(std::move(elements))), classes_(classes) {}

std::size_t InputRows::size() const {
  return elements_ ? elements_->size() * std::max<std::size_t>(classes_, 1) : 0;
}

void InputRows::read(std::size_t first, std::span<double> out) const {
  if (first > size() || out.size() > size() - first)
    throw std::out_of_range("a read past the end of an input");
  if (out.empty()) return;
  if (classes_ == 0) return elements_->read(first, out);

  std::ranges::fill(out, 0);
  const std::size_t end = first + out.size();
  for (std::size_t row = first / classes_; row * classes_ < end; ++row) {
    double label = 0;
    elements_->read(row, {&label, 1});
    const std::size_t hot = row * classes_ + static_cast<std::size_t>(label);
    if (hot >= first && hot < end) out[hot - first] = 1;
  }
}

std::vector<InputRows> load_inputs(const std::vector<InputDeclaration>& declarations,
                                   const std::vector<InputFile>& files, int party, bool head) {
  std::vector<InputRows> inputs(declarations.size());
  for (std::size_t i = 0; i < declarations.size(); ++i) {
    const InputDeclaration& input = declarations[i];
    if (input.rows.at(party) > 0) inputs[i] = load_input(input, file_for(input, files, party), party, head);
  }
  return inputs;
}

}  // namespace mpcnn
