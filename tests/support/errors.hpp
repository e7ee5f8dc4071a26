#pragma once

#include <functional>
#include <string>

#include "runtime/base/error.hpp"

namespace mpcnn {

/// The message of the Error that some work must end in.
inline std::string error_of(const std::function<void()>& work) {
  try {
    work();
  } catch (const Error& error) {
    return error.what();
  }
  return "it succeeds";
}

}  // namespace mpcnn
