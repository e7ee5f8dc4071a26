#include "compiler/trace/tracer.hpp"

#include "compiler/trace/builtins.hpp"
#include "compiler/trace/names.hpp"

namespace mpcnn {

Tracer::Tracer(TraceJob& job, Graph& graph, Diagnostics& diagnostics)
    : job_(job),
      graph_(graph),
      diagnostics_(diagnostics),
      builtins_(new_environment(nullptr)),
      prelude_(builtins_) {
  program_.parties = job.options.parties.value_or(0);
  for (const auto& table : {array_builtins(), language_builtins()})
    for (const Builtin& builtin : table) {
      const Function* function = &functions_.emplace_back(Function{builtin.name, &builtin});
      define(*builtins_, builtin.name, function, Statement::Kind::function);
    }
}

Program Tracer::run() {
  graph_.meter = [this](std::int64_t steps) { spend(steps); };
  const Environment& core = exports_of(*job_.modules.load_library("core"));
  environments_.push_back({builtins_, core.cells});
  prelude_ = &environments_.back();
  run_module(job_.main);
  graph_.meter = nullptr;
  for (Diagnostic& warning : warnings_) diagnostics_.add(std::move(warning));
  if (!diagnostics_.has_errors()) finish_declarations();
  return std::move(program_);
}

Environment* Tracer::new_environment(const Environment* parent) {
  return &environments_.emplace_back(Environment{parent});
}

const Environment& Tracer::exports_of(const Module& module) {
  Environment*& exports = exports_[&module];
  if (exports != nullptr) return *exports;
  // What it imports is passed on. The library's files share their private names with each other alone.
  const Environment* own = run_module(module);
  exports = new_environment(nullptr);
  for (const Environment* scope : {own, own->parent})
    exports->cells.insert(scope->cells.begin(), scope->cells.end());
  return *exports;
}

Environment* Tracer::run_module(const Module& module) {
  Environment* imported = new_environment(prelude_);
  for (const Module* other : module.imports)
    for (const auto& [name, cell] : exports_of(*other).cells) imported->cells[name] = cell;
  Environment* scope = new_environment(imported);
  if (!module.file.in_library) {
    job_.steps += std::ssize(module.file.text) / 16;
    for (const std::string& name : check_names(module, *imported, job_.modules, diagnostics_))
      define(*imported, name, Poison{}, Statement::Kind::var);
  }

  // Functions come first, so that one may stand below its first call.
  for (const bool functions : {true, false})
    for (const Statement& statement : module.statements)
      if (statement.defines_function() == functions && !exhausted_ && !diagnostics_.full())
        run_top_level(statement, *scope, &module != &job_.main);
  return scope;
}

void Tracer::run_top_level(const Statement& statement, Environment& scope, bool imported) {
  using enum Statement::Kind;
  const Graph::Context context = graph_.context;
  try {
    at(statement.place);
    const Statement::Kind kind = statement.kind;
    if (imported && kind != import && kind != constant && kind != let && !statement.defines_function())
      throw Fault{"an imported file may only define things",
                  "move this to the program, which says who brings and learns what"};
    if (kind == parties || kind == seed)
      declare_setting(statement, scope);
    else if (kind == input)
      declare_input(statement, scope);
    else if (kind != import && execute(statement, scope))
      diagnostics_.error(statement.place, "'return' stands outside a function",
                         "a program gives its results by reveal");
    return;
  } catch (const Fault& fault) {
    diagnostics_.add(diagnose(fault));
  } catch (const Error& error) {
    diagnostics_.add(diagnose({error.what()}));
  } catch (const Poison&) {
    // The error that caused it is on record.
  }

  for (; !journals_.empty(); journals_.pop_back())
    for (const auto& [cell, value] : journals_.back().before) cell->value = value;
  frames_.clear();
  repetitions_.clear();
  graph_.context = context;
  depth_ = 0;
  site_pinned_ = false;
  parameter_shape_.reset();
  spoil(statement, scope);
  if (statement.defines_name()) define(scope, statement.name, Poison{}, statement.kind);
}

void Tracer::spoil(const Statement& statement, Environment& scope) {
  if (statement.defines_function()) return;
  Cell* assigned = statement.kind == Statement::Kind::assignment ? scope.find(statement.name) : nullptr;
  if (assigned != nullptr && assigned->kind == Statement::Kind::var) assigned->value = Poison{};
  // A model that it names may be left without its parameters.
  for (std::vector<const Expression*> pending{&statement.value}; !pending.empty();) {
    const Expression& expression = *pending.back();
    pending.pop_back();
    for (const Expression& part : expression.parts) pending.push_back(&part);
    Cell* cell = expression.kind == Expression::Kind::name ? scope.find(expression.text) : nullptr;
    const auto* function = cell != nullptr ? cell->value.as<const Function*>() : nullptr;
    if (function != nullptr && (*function)->store != nullptr && (*function)->store->slots.empty())
      cell->value = Poison{};
  }
  for (const std::vector<Statement>* body : {&statement.body, &statement.otherwise})
    for (const Statement& inner : *body) spoil(inner, scope);
}

void Tracer::warn(const Fault& fault) {
  Diagnostic warning = diagnose(fault);
  warning.is_error = false;
  if (warnings_.size() < Diagnostics::max_warnings &&
      std::ranges::count(warnings_, warning.place, &Diagnostic::place) == 0)
    warnings_.push_back(std::move(warning));
}

Diagnostic Tracer::diagnose(const Fault& fault) const {
  constexpr std::size_t max_notes = 6;
  Diagnostic diagnostic{here_, fault};
  const auto where = [](const Place& place) { return fmt::format("{}:{}", place.file->name, place.line); };
  Place inner = here_;
  for (std::size_t depth = frames_.size(); depth-- > 0;) {
    const Frame& frame = frames_[depth];
    // The error stands at the user's innermost line, and the notes tell the way there and beyond.
    if (diagnostic.place.file->in_library) {
      diagnostic.notes.push_back(fmt::format("inside {}, at {}", frame.function->name, where(inner)));
      diagnostic.place = frame.caller;
    } else if (!frame.caller.file->in_library) {
      diagnostic.notes.push_back(
          fmt::format("in {}, called at {}", frame.function->name, where(frame.caller)));
    }
    inner = frame.caller;
  }
  if (diagnostic.notes.size() > max_notes)
    diagnostic.notes.erase(diagnostic.notes.begin() + max_notes - 1, diagnostic.notes.end() - 1);
  return diagnostic;
}

void Tracer::at(const Place& place) {
  here_ = place;
  if (site_pinned_) return;
  Site site{place};
  for (auto frame = frames_.rbegin(); frame != frames_.rend() && site.place.file->in_library; ++frame)
    site = {frame->caller, frame->function->name};
  site.place.column = 1;
  for (const Repetition& repetition : repetitions_)
    if (!repetition.pass.empty()) site.step += (site.step.empty() ? "" : ", ") + repetition.pass;
  graph_.set_site(site);
}

void Tracer::spend(std::int64_t steps) {
  job_.steps += steps;
  if (job_.steps <= max_trace_steps && graph_.operations() <= max_nodes) return;
  exhausted_ = true;
  const bool in_loop =
      std::ranges::any_of(repetitions_, [](const Repetition& loop) { return !loop.pass.empty(); });
  throw Fault{
      fmt::format("the program is too large: with its calls and loops written out, it passes the limit of {}",
                  graph_.operations() > max_nodes ? fmt::format("{} operations", max_nodes)
                                                  : fmt::format("{} steps of the compiler", max_trace_steps)),
      in_loop ? "a loop is written out if it walks a list, if its counter steers an if or a shape, or if "
                "grad passes through it; "
                "'for i in 0..n' with where(condition, a, b) stays a loop"
              : "every call is inlined; work on whole tensors, or use a loop"};
}

}  // namespace mpcnn
