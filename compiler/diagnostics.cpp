#include "compiler/diagnostics.hpp"

#include <algorithm>
#include <tuple>

#include "runtime/base/bytes.hpp"
#include "runtime/base/spelling.hpp"

namespace mpcnn {
namespace {

/// The source line and a caret under the column. A long line is cut around that.
std::string excerpt(const Diagnostic& diagnostic) {
  constexpr int margin = 100;
  const Place& place = diagnostic.place;
  const std::string_view line = place.file->line(place.line);
  const int first = std::max(1, place.column - margin);
  std::string shown = first > 1 ? "..." : "", indent(shown.size(), ' ');
  int column = 1;
  for (std::size_t at = 0; at < line.size() && column < first + 2 * margin; ++column) {
    std::size_t length = 1;
    while (at + length < line.size() && (line[at + length] & 0xc0) == 0x80) ++length;
    const std::string character = line[at] == '\t' ? "    " : printable(line.substr(at, length));
    at += length;
    if (column < first) continue;
    shown += character;
    if (column < place.column)
      indent.append(length > 1 && character.size() == length ? 1 : character.size(), ' ');
  }
  const std::string& hint = diagnostic.fault.hint;
  return fmt::format("{:5} | {}\n      | {}^{}{}\n", place.line, shown, indent, hint.empty() ? "" : " ",
                     printable(hint));
}

}  // namespace

void Diagnostics::add(Diagnostic diagnostic) {
  const auto same_place = [&](const Diagnostic& other) {
    return other.place == diagnostic.place && other.is_error == diagnostic.is_error;
  };
  if (!diagnostic.is_error && all_.size() - errors_ >= max_warnings) return;
  if (full() || std::ranges::any_of(all_, same_place)) return;
  if (diagnostic.is_error) ++errors_;
  all_.push_back(std::move(diagnostic));
}

void Diagnostics::error(const Place& place, std::string message, std::string hint) {
  add({place, {std::move(message), std::move(hint)}});
}

void Diagnostics::warn(const Place& place, std::string message, std::string hint) {
  add({place, {std::move(message), std::move(hint)}, {}, false});
}

std::string Diagnostics::render() const {
  std::vector<Diagnostic> sorted = all_;
  std::ranges::stable_sort(sorted, {}, [](const Diagnostic& d) {
    return std::tuple(std::string_view(d.place.file->name), d.place.line, d.place.column);
  });
  std::string text;
  for (const Diagnostic& d : sorted) {
    text += fmt::format("{}:{}:{}: {}: {}\n{}", printable(d.place.file->name), d.place.line, d.place.column,
                        d.is_error ? "error" : "warning", printable(d.fault.message), excerpt(d));
    for (const std::string& note : d.notes) text += fmt::format("      = {}\n", printable(note));
  }
  if (full()) text += fmt::format("stopped after {} errors\n", max_errors);
  return text;
}

std::string did_you_mean(std::string_view name, const std::vector<std::string>& candidates) {
  const std::string nearest = nearest_name(name, candidates);
  return nearest.empty() ? "" : fmt::format("did you mean '{}'?", nearest);
}

}  // namespace mpcnn
