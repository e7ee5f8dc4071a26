#include "compiler/modules.hpp"

#include <algorithm>
#include <mutex>

#include "compiler/library.hpp"
#include "compiler/syntax/parse.hpp"
#include "runtime/base/error.hpp"
#include "runtime/base/files.hpp"
#include "runtime/base/text.hpp"

namespace mpcnn {
namespace {

std::string key_of(const std::filesystem::path& path) {
  std::error_code ignored;
  return "file " +
         std::filesystem::weakly_canonical(std::filesystem::absolute(path, ignored), ignored).string();
}

}  // namespace

const Module& Modules::load_source(const std::filesystem::path& path, std::string_view bytes) {
  if (bytes.size() > max_source_bytes)
    fail("{} has {} bytes, past the limit of {} for a source file", printable(path.string()), bytes.size(),
         max_source_bytes);
  return load(key_of(path), {path.string(), decode_text(bytes)});
}

const Module* Modules::load_library(const std::string& name) {
  // Parsing the library takes longer than compiling most programs, so a process does it once.
  static Diagnostics problems;
  static Modules shared(problems);
  static std::mutex mutex;
  if (this != &shared) {
    const std::lock_guard lock(mutex);
    const Module* module = shared.load_library(name);
    if (problems.has_errors()) fail("{}", problems.render());
    return module;
  }
  if (const auto known = by_key_.find("library " + name); known != by_key_.end()) return known->second;
  const auto found = std::ranges::find(library_files(), name, &LibraryFile::name);
  if (found == library_files().end()) return nullptr;
  return &load("library " + name, {fmt::format("stdlib/{}.mpcnn", name), std::string(found->text), true});
}

const Expression& Modules::load_setting(const std::string& name, const std::string& text) {
  Module& module = modules_.emplace_back(Module{{"--set " + name, decode_text(text)}});
  Diagnostics problems;
  module.statements.push_back({.value = parse_expression(module.file, problems)});
  if (!module.statements[0].value.present())
    fail(Failure::usage, "--set {}={}: that is no value; write one like 180, 0.25 or [200, 180, 189]",
         printable(name), printable(text));
  return module.statements[0].value;
}

const Module& Modules::load(const std::string& key, SourceFile file) {
  Module& module = modules_.emplace_back(Module{std::move(file)});
  by_key_[key] = &module;
  module.statements = parse_file(module.file, diagnostics_);
  loading_.push_back(&module);
  for (const Statement& statement : module.statements) {
    if (statement.kind != Statement::Kind::import) continue;
    try {
      const Module* imported = import(module, statement.value);
      if (std::ranges::count(module.imports, imported) == 0) module.imports.push_back(imported);
    } catch (const Fault& fault) {
      diagnostics_.add({statement.place, fault});
    }
  }
  loading_.pop_back();
  return module;
}

const Module* Modules::import(const Module& from, const Expression& what) {
  if (what.kind == Expression::Kind::name) {
    if (const Module* module = load_library(what.text)) return module;
    throw Fault{fmt::format("there is no library '{}'", what.text),
                fmt::format("the standard library is nn; a file beside this one is imported as \"{}.mpcnn\"",
                            what.text)};
  }
  const std::filesystem::path path = std::filesystem::path(from.file.name).parent_path() / what.text;
  if (const auto known = by_key_.find(key_of(path)); known != by_key_.end()) {
    std::string cycle;
    for (auto at = std::ranges::find(loading_, known->second); at != loading_.end(); ++at)
      cycle += (*at)->file.name + " -> ";
    if (cycle.empty()) return known->second;
    throw Fault{"these files import each other: " + cycle + known->second->file.name,
                "move what they share to a third file"};
  }
  if (loading_.size() >= max_import_depth)
    throw Fault{fmt::format("imports nest more than {} deep", max_import_depth), "import the files directly"};
  try {
    std::error_code ignored;
    if (std::filesystem::is_other(path, ignored)) fail("{} is no regular file", path.string());
    return &load_source(path, text_of(read_file(path, max_source_bytes)));
  } catch (const Error& error) {
    throw Fault{error.what(), "the path starts at the folder of this file"};
  }
}

}  // namespace mpcnn
