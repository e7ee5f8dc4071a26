#include "compiler/compile.hpp"

#include <fmt/format.h>

#include "compiler/ir/simplify.hpp"
#include "compiler/lower/lower.hpp"
#include "compiler/trace/tracer.hpp"
#include "vm/bytecode/verify.hpp"

namespace mpcnn {
namespace {

void find_constants(const std::vector<Statement>& body, std::set<std::string>& names) {
  for (const Statement& statement : body) {
    if (statement.kind == Statement::Kind::constant) names.insert(statement.name);
    find_constants(statement.body, names);
    find_constants(statement.otherwise, names);
  }
}

void find_constants(const Module& module, std::set<const Module*>& seen, std::set<std::string>& names) {
  if (module.file.in_library || !seen.insert(&module).second) return;
  find_constants(module.statements, names);
  for (const Module* imported : module.imports) find_constants(*imported, seen, names);
}

void read_settings(TraceJob& job) {
  std::set<const Module*> seen;
  std::set<std::string> constants;
  find_constants(job.main, seen, constants);
  for (const auto& [name, text] : job.options.settings) {
    if (!constants.contains(name)) {
      std::string hint = did_you_mean(name, {constants.begin(), constants.end()});
      if (hint.empty())
        hint = constants.empty() ? "it has none" : fmt::format("it has {}", fmt::join(constants, ", "));
      fail(Failure::usage, "--set {0}: the program has no constant '{0}'; {1}", printable(name), hint);
    }
    job.settings[name] = &job.modules.load_setting(name, text);
  }
}

/// One attempt, which MustUnroll or MustBeLiteral may end. It adds to the warnings of the parser.
Compiled attempt(TraceJob& job, Diagnostics diagnostics) {
  Graph graph;
  graph.takes_shortcuts = job.takes_shortcuts;
  Tracer tracer(job, graph, diagnostics);
  Program program = tracer.run();
  if (!diagnostics.has_errors()) {
    ir::simplify(graph);
    try {
      program = lower(graph, program, tracer.rounds_exactly());
    } catch (Diagnostic& diagnostic) {
      diagnostics.add(std::move(diagnostic));
    }
  }
  if (diagnostics.has_errors()) throw CompileError(diagnostics.render());
  verify(program);
  return {std::move(program), diagnostics.render()};
}

}  // namespace

Compiled compile(const std::filesystem::path& path, std::string_view source, const CompileOptions& options) {
  if (options.parties && (*options.parties < 2 || *options.parties > max_parties))
    fail(Failure::usage, "--parties {}: there can be 2 to {} parties", *options.parties, max_parties);
  Diagnostics syntax;
  Modules modules(syntax);
  TraceJob job{modules, modules.load_source(path, source), options};
  modules.load_library("core");
  if (syntax.has_errors()) throw CompileError(syntax.render());
  read_settings(job);
  for (;;) {
    try {
      return attempt(job, syntax);
    } catch (const MustUnroll& request) {
      if (!job.unrolled.insert(request.loop).second)
        throw std::logic_error("a loop that is written out got in the way");
    } catch (const MustBeLiteral&) {
      job.takes_shortcuts = false;
    }
  }
}

}  // namespace mpcnn
