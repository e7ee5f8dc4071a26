#pragma once

#include <deque>
#include <filesystem>
#include <map>

#include "compiler/diagnostics.hpp"
#include "compiler/syntax/ast.hpp"

namespace mpcnn {

struct Module {
  SourceFile file;
  std::vector<Statement> statements;
  /// The modules that it imports, in order.
  std::vector<const Module*> imports;
};

/// Reads and parses a program with all that it imports, each file once. Faults go to the diagnostics.
class Modules {
 public:
  static constexpr std::size_t max_import_depth = 32;

  explicit Modules(Diagnostics& diagnostics) : diagnostics_(diagnostics) {}

  /// `path` names the source in messages, and says where its imports lie.
  const Module& load_source(const std::filesystem::path& path, std::string_view bytes);
  /// Null if the standard library has no such file.
  const Module* load_library(const std::string& name);
  /// A value for a constant. Throws a usage error unless it is one expression.
  const Expression& load_setting(const std::string& name, const std::string& text);

 private:
  const Module& load(const std::string& key, SourceFile file);
  const Module* import(const Module& from, const Expression& what);

  Diagnostics& diagnostics_;
  std::deque<Module> modules_;
  std::map<std::string, const Module*> by_key_;
  std::vector<const Module*> loading_;
};

}  // namespace mpcnn
