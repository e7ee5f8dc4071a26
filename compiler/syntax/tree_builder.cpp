#include "compiler/syntax/tree_builder.hpp"

#include <charconv>

#include "compiler/syntax/parse.hpp"

namespace mpcnn {
namespace {

using P = MpcnnParser;

bool is_comparison(const P::ExpressionContext* context) {
  const auto* binary = dynamic_cast<const P::BinaryContext*>(context);
  if (binary == nullptr) return false;
  const std::string operation = binary->operation->getText();
  return operation[0] == '<' || operation[0] == '>' || operation.back() == '=';
}

class Builder {
  using Kind = Expression::Kind;

 public:
  explicit Builder(const SourceFile& file) : file_(file) {}

  Expression expression(P::ExpressionContext* context) {
    if (context == nullptr) return {};
    const Place start = at(context);
    if (dynamic_cast<P::NumberContext*>(context) != nullptr) return number(start, context->getText());
    if (dynamic_cast<P::StringContext*>(context) != nullptr) return string(start, context->getText());
    if (dynamic_cast<P::ReferenceContext*>(context) != nullptr)
      return {Kind::name, start, context->getText()};
    if (auto* c = dynamic_cast<P::LiteralContext*>(context))
      return c->getText() == "none" ? Expression{Kind::none, start}
                                    : number(start, c->getText() == "true" ? "1" : "0");
    if (auto* c = dynamic_cast<P::GroupingContext*>(context)) return expression(c->expression());
    if (auto* c = dynamic_cast<P::ListContext*>(context))
      return {Kind::list, start, "", expressions(c->expression())};
    if (auto* c = dynamic_cast<P::UnaryContext*>(context))
      return {Kind::unary, start, c->operation->getText(), expressions({c->expression()})};
    if (auto* c = dynamic_cast<P::CallContext*>(context))
      return call(expression(c->expression()), c->arguments());
    if (auto* c = dynamic_cast<P::IndexContext*>(context)) return index(c);
    return binary(dynamic_cast<P::BinaryContext&>(*context));
  }

  Statement statement(P::StatementContext* context) {
    using enum Statement::Kind;
    const Place start = at(context);
    if (auto* c = dynamic_cast<P::ImportStatementContext*>(context)) {
      const Place place = place_of(file_, c->getStop());
      const std::string text = c->getStop()->getText();
      return {import, place, "",
              c->STRING() != nullptr ? string(place, text) : Expression{Kind::name, place, text}};
    }
    if (auto* c = dynamic_cast<P::SettingContext*>(context))
      return {c->keyword->getText() == "seed" ? seed : parties, start, "", this->expression(c->expression())};
    if (auto* c = dynamic_cast<P::InputStatementContext*>(context)) return input_statement(c);
    if (auto* c = dynamic_cast<P::RevealStatementContext*>(context)) {
      Statement out = named(reveal, c->name(), c->expression());
      if (!out.value.present()) out.value = {Kind::name, out.place, out.name};
      out.party = this->expression(c->recipient()->expression());
      return out;
    }
    if (auto* c = dynamic_cast<P::StorageContext*>(context)) {
      Statement out = named(c->keyword->getText() == "save" ? save : load, c->name(), nullptr);
      out.value = {Kind::name, out.place, out.name};
      return out;
    }
    if (auto* c = dynamic_cast<P::DefinitionContext*>(context)) {
      const std::string word = c->keyword->getText();
      return named(word == "const" ? constant
                   : word == "let" ? let
                   : word == "var" ? var
                                   : state,
                   c->name(), c->expression());
    }
    if (auto* c = dynamic_cast<P::ParameterStatementContext*>(context)) {
      Statement out = named(param, c->name(), c->expression());
      out.type = type(c->type());
      return out;
    }
    if (auto* c = dynamic_cast<P::FunctionContext*>(context)) return function_statement(c);
    if (auto* c = dynamic_cast<P::ForStatementContext*>(context)) return for_statement(c);
    if (auto* c = dynamic_cast<P::IfStatementContext*>(context)) return conditional(c->conditional());
    if (auto* c = dynamic_cast<P::WithStatementContext*>(context))
      return {.kind = with,
              .place = start,
              .value = call({Kind::name, start, "precision"}, c->arguments()),
              .body = block(c->block())};
    if (auto* c = dynamic_cast<P::ReturnStatementContext*>(context))
      return {result, start, "", this->expression(c->expression())};
    return assignment_statement(dynamic_cast<P::AssignmentContext&>(*context));
  }

 private:
  Place at(antlr4::ParserRuleContext* context) const { return place_of(file_, context->getStart()); }

  std::vector<Expression> expressions(const std::vector<P::ExpressionContext*>& contexts) {
    std::vector<Expression> all;
    all.reserve(contexts.size());
    for (P::ExpressionContext* context : contexts) all.push_back(expression(context));
    return all;
  }

  static Expression number(const Place& place, std::string text) {
    std::erase(text, '_');
    Expression out{
        .kind = Kind::number, .place = place, .whole = text.find_first_of(".eE") == std::string::npos};
    const bool parsed = std::from_chars(text.data(), text.data() + text.size(), out.number).ec == std::errc{};
    if (!parsed || (out.whole && out.number >= 0x1p53))
      throw Diagnostic{
          place,
          {"this number is out of range", "whole numbers stay below 2^53, and others within a double"}};
    return out;
  }

  static Expression string(const Place& place, const std::string& quoted) {
    Expression out{Kind::string, place};
    for (std::size_t i = 1; i + 1 < quoted.size(); ++i) out.text += quoted[quoted[i] == '\\' ? ++i : i];
    return out;
  }

  Expression call(Expression callee, P::ArgumentsContext* arguments) {
    Expression out{Kind::call, callee.place};
    out.parts.push_back(std::move(callee));
    for (P::ArgumentContext* argument : arguments->argument()) {
      const bool after_named = !out.parts.back().label.empty();
      out.parts.push_back(expression(argument->expression()));
      if (argument->name() != nullptr)
        out.parts.back().label = argument->name()->getText();
      else if (after_named)
        throw Diagnostic{at(argument), {"an argument by position follows one by name", "name this one too"}};
    }
    return out;
  }

  Expression index(P::IndexContext* context) {
    const std::vector<P::SubscriptContext*> subscripts = context->subscript();
    Expression out{Kind::index, at(subscripts[0]), "", expressions({context->expression()})};
    for (P::SubscriptContext* subscript : subscripts)
      out.parts.push_back(
          subscript->dots == nullptr
              ? expression(subscript->low)
              : Expression{Kind::range, at(subscript), "", expressions({subscript->low, subscript->high})});
    return out;
  }

  Expression binary(P::BinaryContext& context) {
    Expression out{Kind::binary, place_of(file_, context.operation), context.operation->getText()};
    if (is_comparison(&context) && is_comparison(context.expression(0)))
      throw Diagnostic{out.place, {"comparisons do not chain", "write a < b and b < c"}};
    out.parts = expressions(context.expression());
    if (out.text != "|>") return out;

    Expression piped = std::move(out.parts[1]);
    if (piped.kind == Kind::name) piped = {Kind::call, piped.place, "", {piped}};
    if (piped.kind != Kind::call)
      throw Diagnostic{piped.place,
                       {"a call must follow |>", "|> binds most loosely, so write (x |> f()) + y"}};
    piped.parts.insert(piped.parts.begin() + 1, std::move(out.parts[0]));
    return piped;
  }

  Statement named(Statement::Kind kind, P::NameContext* name, P::ExpressionContext* value) {
    return {kind, at(name), name->getText(), expression(value)};
  }

  std::vector<Statement> block(P::BlockContext* context) {
    std::vector<Statement> body;
    for (P::StatementContext* inner : context->statement()) body.push_back(statement(inner));
    return body;
  }

  TypeSyntax type(P::TypeContext* context) {
    std::vector<P::ExpressionContext*> extents = context->expression();
    std::erase(extents, context->classes);
    return {at(context), context->name()->getText(), expressions(extents), expression(context->classes)};
  }

  Statement input_statement(P::InputStatementContext* context) {
    Statement out = named(Statement::Kind::input, context->name(), nullptr);
    if (context->type() != nullptr)
      out.type = type(context->type());
    else
      out.value = {Kind::name, out.place, out.name};
    if (context->inputRange() != nullptr) out.type.range = expression(context->inputRange()->expression());
    out.type.checked = context->checked != nullptr;
    out.party = expression(context->recipient()->expression());
    return out;
  }

  void add_formal(Statement& owner, P::NameContext* name, P::ExpressionContext* fallback) {
    if (owner.formals.size() >= max_formals)
      throw Diagnostic{at(name),
                       {fmt::format("there are more than {} names here", max_formals), "pass a list"}};
    for (const Expression& earlier : owner.formals)
      if (earlier.label == name->getText())
        throw Diagnostic{at(name), {fmt::format("'{}' stands twice here", earlier.label), "rename one"}};
    owner.formals.push_back(expression(fallback));
    owner.formals.back().label = name->getText();
  }

  Statement function_statement(P::FunctionContext* context) {
    using enum Statement::Kind;
    const std::string word = context->keyword->getText();
    Statement out = named(word == "fn"      ? function
                          : word == "layer" ? layer
                                            : model,
                          context->name(), nullptr);
    for (P::FormalContext* formal : context->formal()) add_formal(out, formal->name(), formal->expression());
    out.body = block(context->block());
    return out;
  }

  Statement for_statement(P::ForStatementContext* context) {
    Statement out{Statement::Kind::loop, at(context)};
    for (P::NameContext* name : context->name()) add_formal(out, name, nullptr);
    std::vector<Expression> bounds = expressions(context->expression());
    const Place first = at(context->expression(0));
    out.value =
        bounds.size() == 1 ? std::move(bounds[0]) : Expression{Kind::range, first, "", std::move(bounds)};
    out.body = block(context->block());
    return out;
  }

  Statement conditional(P::ConditionalContext* context) {
    Statement out{Statement::Kind::branch, at(context), "", expression(context->expression())};
    out.body = block(context->block(0));
    if (context->conditional() != nullptr) out.otherwise.push_back(conditional(context->conditional()));
    if (context->block().size() == 2) out.otherwise = block(context->block(1));
    return out;
  }

  Statement assignment_statement(P::AssignmentContext& context) {
    std::vector<Expression> sides = expressions(context.expression());
    if (sides.size() == 1) return {Statement::Kind::expression, at(&context), "", std::move(sides[0])};
    if (sides[0].kind != Kind::name)
      throw Diagnostic{
          at(&context),
          {"only a whole variable can be assigned", "build the new tensor with concat or where"}};
    Statement out{Statement::Kind::assignment, sides[0].place, sides[0].text};
    const std::string operation = context.operation->getText();
    out.value = operation == "=" ? std::move(sides[1])
                                 : Expression{Kind::binary, place_of(file_, context.operation),
                                              operation.substr(0, 1), std::move(sides)};
    return out;
  }

  const SourceFile& file_;
};

}  // namespace

Place place_of(const SourceFile& file, const antlr4::Token* token) {
  return {&file, static_cast<int>(token->getLine()), static_cast<int>(token->getCharPositionInLine()) + 1};
}

Statement build_statement(const SourceFile& file, MpcnnParser::StatementContext* context) {
  return Builder(file).statement(context);
}

Expression build_expression(const SourceFile& file, MpcnnParser::ExpressionContext* context) {
  return Builder(file).expression(context);
}

}  // namespace mpcnn
