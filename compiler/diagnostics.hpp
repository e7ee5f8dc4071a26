#pragma once

#include <fmt/core.h>

#include <string>
#include <vector>

#include "compiler/source.hpp"

namespace mpcnn {

/// A fault in the program, thrown by code that does not know its place. The catcher does.
struct Fault {
  std::string message;
  std::string hint;
};

struct Diagnostic {
  Place place;
  Fault fault;
  /// How the program got there, innermost first.
  std::vector<std::string> notes;
  bool is_error = true;
};

/// Collects errors and warnings, so that one run reports several.
class Diagnostics {
 public:
  /// Later ones mostly follow from earlier ones.
  static constexpr std::size_t max_errors = 20;

  static constexpr std::size_t max_warnings = 20;

  /// Keeps only the first error and the first warning for each place.
  void add(Diagnostic diagnostic);
  void error(const Place& place, std::string message, std::string hint = {});
  void warn(const Place& place, std::string message, std::string hint = {});

  bool has_errors() const { return errors_ > 0; }
  bool full() const { return errors_ >= max_errors; }
  /// Each with file, line, column, the source line and the hint, in the order of the source.
  std::string render() const;

 private:
  std::vector<Diagnostic> all_;
  std::size_t errors_ = 0;
};

/// "did you mean 'x'?" for the candidate that is nearest to `name`, or nothing if none is near.
std::string did_you_mean(std::string_view name, const std::vector<std::string>& candidates);

}  // namespace mpcnn
