#include "compiler/trace/names.hpp"

#include "compiler/habits.hpp"

namespace mpcnn {
namespace {

bool defines(const Module& module, const std::string& name) {
  const auto here = [&](const Statement& statement) {
    return statement.defines_name() && statement.name == name;
  };
  return std::ranges::any_of(module.statements, here) ||
         std::ranges::any_of(module.imports, [&](const Module* other) { return defines(*other, name); });
}

class NameChecker {
 public:
  NameChecker(const Environment& imported, Modules& modules, Diagnostics& diagnostics)
      : imported_(imported), modules_(modules), diagnostics_(diagnostics) {}

  /// A function may use what is defined below it, so a block's names all count from its start. The tracer
  /// finds a use that comes too early.
  void block(const std::vector<Statement>& body, const std::vector<Expression>& formals = {}) {
    std::set<std::string>& scope = scopes_.emplace_back();
    for (const Expression& formal : formals) scope.insert(formal.label);
    for (const Statement& statement : body)
      if (statement.defines_name()) scope.insert(statement.name);
    for (const Expression& formal : formals) expression(formal);
    for (const Statement& statement : body) this->statement(statement);
    ended_.merge(scopes_.back());
    scopes_.pop_back();
  }

  const std::set<std::string>& unknown() const { return unknown_; }

 private:
  void statement(const Statement& statement) {
    if (statement.kind == Statement::Kind::import) return;
    if (statement.kind == Statement::Kind::assignment) use(statement.name, statement.place, true);
    for (const Expression* part :
         {&statement.value, &statement.party, &statement.type.classes, &statement.type.range})
      expression(*part);
    for (const Expression& extent : statement.type.extents) expression(extent);
    block(statement.body, statement.formals);
    block(statement.otherwise);
  }

  void expression(const Expression& expression) {
    if (expression.kind == Expression::Kind::name) use(expression.text, expression.place, false);
    for (const Expression& part : expression.parts) this->expression(part);
  }

  void use(const std::string& name, const Place& place, bool assigned) {
    const auto has_it = [&](const std::set<std::string>& scope) { return scope.contains(name); };
    const Cell* outside = imported_.find(name);
    const bool is_private = name.starts_with('_') && outside != nullptr && outside->in_library;
    if (std::ranges::any_of(scopes_, has_it) || (outside != nullptr && !is_private) || name == "training" ||
        diagnostics_.full() || !unknown_.insert(name).second)
      return;

    std::vector<std::string> candidates;
    for (const std::set<std::string>& scope : scopes_)
      candidates.insert(candidates.end(), scope.begin(), scope.end());
    for (std::string& other : imported_.names()) candidates.push_back(std::move(other));
    std::string hint;
    if (ended_.contains(name) && !assigned)
      hint = "the one above ends with its block; define it before the block with var, and assign it inside";
    else if (!assigned && !is_private && defines(*modules_.load_library("nn"), name))
      hint = "it is in the standard library: add 'import nn'";
    else if (!assigned)
      hint = counterpart_of_name(name);
    if (hint.empty() && name.size() > 2) hint = did_you_mean(name, candidates);
    if (assigned)
      hint = fmt::format("{}a new name is defined by let {} = ..., or by var if it changes",
                         hint.empty() ? "" : hint + " Or: ", name);
    if (hint.empty()) hint = "define it with let, const or fn";
    diagnostics_.error(place, fmt::format("unknown name '{}'", name), hint);
  }

  const Environment& imported_;
  Modules& modules_;
  Diagnostics& diagnostics_;
  std::vector<std::set<std::string>> scopes_;
  /// The names of blocks that have ended, and those that were reported.
  std::set<std::string> ended_, unknown_;
};

}  // namespace

std::set<std::string> check_names(const Module& module, const Environment& imported, Modules& modules,
                                  Diagnostics& diagnostics) {
  NameChecker checker(imported, modules, diagnostics);
  checker.block(module.statements);
  return checker.unknown();
}

}  // namespace mpcnn
