#pragma once

#include <filesystem>

#include "compiler/options.hpp"
#include "runtime/base/error.hpp"
#include "vm/bytecode/program.hpp"

namespace mpcnn {

struct Compiled {
  /// It is verified.
  Program program;
  /// Ready to print. Empty if there are none.
  std::string warnings;
};

/// Faults in a program. The message has all of them, ready to print, each with its place and its source line.
class CompileError : public Error {
 public:
  explicit CompileError(const std::string& diagnostics) : Error(Failure::fault, diagnostics) {}
};

/// Compiles a source. `path` names it in messages and says where its imports lie; it is not read.
Compiled compile(const std::filesystem::path& path, std::string_view source,
                 const CompileOptions& options = {});

}  // namespace mpcnn
