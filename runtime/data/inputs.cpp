#include "runtime/data/inputs.hpp"

#include <algorithm>
#include <numeric>
#include <stdexcept>

#include "runtime/data/array_file.hpp"
#include "runtime/data/bindings.hpp"
#include "runtime/data/formats.hpp"
#include "runtime/data/idx.hpp"
#include "runtime/data/input_checks.hpp"
#include "runtime/data/npy.hpp"

namespace mpcnn {
namespace {

/// The rows of a file that one party brings.
struct Selection {
  std::int64_t first = 0;
  std::int64_t count = 0;
  /// Whether the file may go on after the declared rows.
  bool head = false;
};

Elements read_array(ArrayFile file, const InputChecks& checks, const Selection& selection) {
  checks.check_row_shape(file.row_shape());
  checks.check_row_count(file.rows(), selection.head);
  return std::move(file).read_rows(selection.first, selection.count);
}

Elements read_selection(ByteSource& source, const InputChecks& checks, const Selection& selection) {
  switch (recognize_format(source)) {
    case Format::idx:
      return read_array({source, read_idx_header(source)}, checks, selection);
    case Format::npy:
      return read_array({source, read_npy_header(source)}, checks, selection);
  }
  throw std::logic_error("a format has no reader");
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
