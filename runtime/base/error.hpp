#pragma once

#include <fmt/core.h>

#include <stdexcept>
#include <string>

namespace mpcnn {

/// Why a run ends early. The values are the exit codes of the `mpcnn` command.
enum class Failure {
  fault = 1,      ///< A fault in the program, an input or a file, or parties that disagree on what to run.
  usage = 2,      ///< Wrong usage.
  cheating = 3,   ///< Cheating was detected, and nothing unchecked was released.
  peer_lost = 4,  ///< A peer was lost or never came.
};

/// An error whose message is meant for the user: it says where, what, and what to do.
class Error : public std::runtime_error {
 public:
  Error(Failure kind, const std::string& message) : std::runtime_error(message), kind_(kind) {}
  Failure kind() const { return kind_; }

 private:
  Failure kind_;
};

template <typename... Args>
[[noreturn]] void fail(Failure kind, fmt::format_string<Args...> format, Args&&... args) {
  throw Error(kind, fmt::format(format, std::forward<Args>(args)...));
}

template <typename... Args>
[[noreturn]] void fail(fmt::format_string<Args...> format, Args&&... args) {
  fail(Failure::fault, format, std::forward<Args>(args)...);
}

}  // namespace mpcnn
