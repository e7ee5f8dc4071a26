#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <span>

#include "runtime/base/bytes.hpp"
#include "runtime/data/output_groups.hpp"
#include "runtime/data/outputs.hpp"

namespace mpcnn {
namespace {

/// A tensor within both limits is shown in full: the means of 30 columns, or the confusion of 20 classes.
constexpr std::int64_t max_shown_extent = 32;
constexpr std::size_t max_shown_elements = 400;
/// How many elements an abbreviation keeps at each end.
constexpr std::size_t kept_at_each_end = 3;

/// Four decimals are about what the default precision holds. Small numbers keep four digits, so that none
/// passes for 0.
std::string show_number(double value, bool integer) {
  if (integer || value == 0) return fmt::format("{}", static_cast<std::int64_t>(value));
  if (std::abs(value) < 0.1) return fmt::format("{:.4g}", value);
  std::string text = fmt::format("{:.4f}", value);
  text.erase(text.find_last_not_of('0') + 1);
  if (text.back() == '.') text.pop_back();
  return text;
}

std::vector<std::string> show_numbers(std::span<const double> values, bool integer) {
  std::vector<std::string> cells(values.size());
  std::ranges::transform(values, cells.begin(), [&](double value) { return show_number(value, integer); });
  return cells;
}

/// Nested lists with a line for each innermost one. `column` is where the opening bracket stands.
std::string nest(std::span<const std::string> cells, std::span<const std::int64_t> shape,
                 std::size_t column) {
  if (shape.empty()) return cells[0];
  const std::string separator = shape.size() == 1 ? ", " : ",\n" + std::string(column + 1, ' ');
  const std::size_t stride = cells.size() / static_cast<std::size_t>(shape[0]);
  std::string text = "[";
  for (std::size_t first = 0; first < cells.size(); first += stride) {
    if (first > 0) text += separator;
    text += nest(cells.subspan(first, stride), shape.subspan(1), column + 1);
  }
  return text + "]";
}

std::string show_tensor(const Output& output, std::size_t column) {
  const Shape& shape = output.declaration.shape;
  const bool integer = output.declaration.integer;
  const std::span<const double> values = output.values;
  if (values.empty()) return fmt::format("[] (shape {})", to_string(shape));
  const auto is_long = [](std::int64_t extent) { return extent > max_shown_extent; };
  if (values.size() > max_shown_elements || std::ranges::any_of(shape, is_long)) {
    return fmt::format(
        "[{}, ..., {}] (shape {})", fmt::join(show_numbers(values.first(kept_at_each_end), integer), ", "),
        fmt::join(show_numbers(values.last(kept_at_each_end), integer), ", "), to_string(shape));
  }
  std::vector<std::string> cells = show_numbers(values, integer);
  if (shape.size() > 1) {
    std::size_t width = 0;
    for (const std::string& cell : cells) width = std::max(width, cell.size());
    for (std::string& cell : cells) cell.insert(0, width - cell.size(), ' ');
  }
  return nest(cells, shape, column);
}

std::string show_model(const OutputGroup& model) {
  std::size_t parameters = 0;
  for (const Output* tensor : model.tensors) parameters += tensor->values.size();
  const auto plural = [](std::size_t count) { return count == 1 ? "" : "s"; };
  return fmt::format("a model with {} parameter{} in {} tensor{}", parameters, plural(parameters),
                     model.tensors.size(), plural(model.tensors.size()));
}

}  // namespace

std::string outputs_text(const std::vector<Output>& outputs) {
  std::string text;
  for (const OutputGroup& group : group_outputs(outputs)) {
    const std::string start = printable(group.name) + " = ";
    text += start;
    text += group.is_model ? show_model(group) : show_tensor(*group.tensors.front(), start.size());
    text += '\n';
  }
  return text;
}

}  // namespace mpcnn
