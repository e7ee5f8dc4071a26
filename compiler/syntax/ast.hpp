#pragma once

#include <string>
#include <vector>

#include "compiler/source.hpp"

namespace mpcnn {

struct Expression {
  enum class Kind {
    absent,  ///< A part that was left out.
    number,  ///< `number`, which is an `int` if `whole`. Also true and false.
    string,  ///< `text`
    none,
    name,    ///< `text`
    list,    ///< The parts are its items.
    unary,   ///< `text` is the operator.
    binary,  ///< `text` is the operator.
    call,    ///< The function and then the arguments. `x |> f(a)` is already `f(x, a)`.
    index,   ///< The value and then the subscripts.
    range,   ///< Two parts, either of which may be absent.
  };

  Kind kind = Kind::absent;
  Place place;
  std::string text;
  std::vector<Expression> parts;
  double number = 0;
  bool whole = false;
  /// The name before `=`, for an argument or for a formal parameter's default.
  std::string label;

  bool present() const { return kind != Kind::absent; }
};

/// Like `int[rows, 28] in [0, 255] checked` or `class[rows] of 10`.
struct TypeSyntax {
  Place place;
  std::string name;
  std::vector<Expression> extents;
  Expression classes, range;
  bool checked = false;
};

struct Statement {
  enum class Kind {
    import,      ///< `value` is a name or a string.
    parties,     ///< `value`
    seed,        ///< `value`
    input,       ///< `name`, `type` (unnamed for a model), `party`
    reveal,      ///< `name`, `value`, `party`
    save,        ///< `name`
    load,        ///< `name`
    constant,    ///< `name`, `value`
    let,         ///< `name`, `value`
    var,         ///< `name`, `value`
    state,       ///< `name`, `value`
    param,       ///< `name`, `type`, `value`
    function,    ///< `name`, `formals`, `body`
    layer,       ///< As a function.
    model,       ///< As a function.
    loop,        ///< `formals` are its variables, `value` is what it walks, `body`
    branch,      ///< `value`, `body`, `otherwise`
    with,        ///< `value` is a call of `precision`, `body`
    result,      ///< `return`, with a `value` or without
    assignment,  ///< `name`, `value`; `x += a` is already `x = x + a`
    expression,  ///< `value`
  };

  Kind kind = Kind::expression;
  /// Of the name, if it has one.
  Place place;
  std::string name;
  Expression value;
  /// Absent for `all`.
  Expression party;
  TypeSyntax type;
  /// Each is a default, perhaps an absent one, with the parameter's name as its label.
  std::vector<Expression> formals;
  std::vector<Statement> body, otherwise;

  bool defines_function() const {
    return kind == Kind::function || kind == Kind::layer || kind == Kind::model;
  }
  /// Whether it gives `name` a meaning.
  bool defines_name() const {
    return (kind >= Kind::constant && kind <= Kind::model) || (kind == Kind::input && !type.name.empty());
  }
};

}  // namespace mpcnn
