#pragma once

#include <chrono>
#include <span>
#include <string>

#include "vm/interpreter.hpp"

namespace mpcnn::cli {

class Stopwatch {
 public:
  double seconds() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
  }

 private:
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

/// Progress on standard error: a bar that redraws itself on a terminal, and a line now and then in a log.
class Progress {
 public:
  explicit Progress(bool quiet);
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;
  /// Takes the bar off the screen.
  ~Progress();

  /// For a run in this process.
  Observer observer();
  void advance(double done);
  /// Prints a line above the bar.
  void say(const std::string& line);

 private:
  void erase();

  bool quiet_, terminal_, drawn_ = false;
  Stopwatch watch_;
  double shown_at_ = 0;
};

/// A line like "loss = 0.31" for a few values that a loop has revealed, or nothing for many.
std::string partial_output_line(const OutputDeclaration& output, std::span<const double> values);

}  // namespace mpcnn::cli
