#include "compiler/syntax/parse.hpp"

#include <cctype>
#include <set>
#include <utility>

#include "MpcnnLexer.h"
#include "compiler/syntax/tree_builder.hpp"

namespace mpcnn {
namespace {

using antlr4::Token;
using Tokens = std::vector<std::unique_ptr<Token>>;

bool is_operator(const std::string& text) {
  static const std::set<std::string> operators{"+",   "-",  "*",  "/",  "%",  "@",  "**",  "<",
                                               "<=",  ">",  ">=", "==", "!=", "|>", "and", "or",
                                               "not", "..", "=",  "+=", "-=", "*=", "/="};
  return operators.contains(text);
}

Fault stray_character(const std::string& text, const std::string& previous) {
  if (text == "." &&
      (previous == "torch" || previous == "nn" || previous == "F" || previous == "np" || previous == "optim"))
    return {"stray character '.'", "the library's names stand alone, as in relu(x) and dense(x, 10)"};
  if (text == "\"")
    return {"this string does not end", "close it on the same line; only \\\" and \\\\ are escapes"};
  const char* hint =
      text == "#"                                 ? "a comment starts with //"
      : text == "'" || text == "“" || text == "”" ? "a string stands in plain double quotes"
      : text == "&" || text == "|" || text == "!" ? "write and, or, not"
      : text == "\\"                              ? "a line goes on after an operator, and inside brackets"
      : text == "?"                               ? "choose with where(condition, a, b)"
      : text == "^"                               ? "a power is x ** y"
      : text == "." ? previous.find_first_not_of("0123456789") == std::string::npos
                          ? "write a number as 1.0, and a range as 0..n"
                          : "there are no methods or attributes; write shape(x), transpose(x) or x |> sum()"
                    : "only comments and strings may hold it";
  return {fmt::format("stray character '{}'", text), hint};
}

/// Cuts a file's tokens into top-level statements, without the line ends that close nothing.
class Splitter {
 public:
  Splitter(const SourceFile& file, Diagnostics& diagnostics) : file_(file), diagnostics_(diagnostics) {}

  /// Leaves out statements with stray characters. It gives up at brackets that do not match or nest too
  /// deeply.
  std::vector<Tokens> split(Tokens tokens) {
    std::vector<bool> continued(tokens.size() + 1);
    for (std::size_t i = tokens.size(); i-- > 0;) {
      const std::string text = tokens[i]->getText();
      continued[i] = text == "|>" || text == "else" || text == "{" || (text == "\n" && continued[i + 1]);
    }
    for (std::size_t i = 0; i < tokens.size(); ++i) {
      const std::string text = tokens[i]->getText();
      if (text == "\n" && !previous_.empty()) warn_of_floor_division(*tokens[i]);
      const bool in_brackets = levels_.size() > 1 && levels_.back().closer != "}";
      if (text == "\n" && (in_brackets || continued[i] || is_operator(previous_))) continue;
      follow(*tokens[i], text);
      previous_ = text;
      if (tokens[i]->getType() == MpcnnLexer::END && levels_.size() == 1)
        finish();
      else
        current_.push_back(std::move(tokens[i]));
    }
    if (levels_.size() > 1)
      throw Diagnostic{
          levels_.back().opened,
          {"this bracket is never closed", fmt::format("a '{}' is missing", levels_.back().closer)}};
    finish();
    return std::move(statements_);
  }

 private:
  struct Level {
    std::string closer;
    Place opened;
    /// The operators and brackets since the last comma or statement.
    int chain = 0;
    /// How deep the tree of the brackets that have closed since then is, and that of any item so far.
    int inner = 0, deepest = 0;
  };

  /// In `n // 2`, Python's floor division starts a comment.
  void warn_of_floor_division(const Token& line_end) {
    const std::string_view line = file_.line(static_cast<int>(line_end.getLine()));
    const std::size_t comment = line.rfind(" // ");
    if (comment == std::string_view::npos || comment == 0 || comment + 4 == line.size() ||
        line.find("//") != comment + 1)
      return;
    const bool after_value =
        line.substr(0, comment).ends_with(previous_) && previous_ != "all" &&
        (previous_ == ")" || previous_ == "]" || std::isalpha(static_cast<unsigned char>(previous_[0])) != 0);
    if (after_value && line.find_first_not_of("0123456789", comment + 4) == std::string_view::npos)
      diagnostics_.warn({&file_, static_cast<int>(line_end.getLine()),
                         place_of(file_, &line_end).column - static_cast<int>(line.size() - comment - 1)},
                        "this is a comment, and no division", "floor(a / b) divides and rounds down");
  }

  void follow(const Token& token, const std::string& text) {
    const Place place = place_of(file_, &token);
    if (token.getType() == MpcnnLexer::STRAY && !std::exchange(spoiled_, true))
      diagnostics_.add({place, stray_character(text, previous_)});
    const std::size_t longest = token.getType() == MpcnnLexer::NAME ? max_name_length : max_string_length;
    if (text.size() > longest + (token.getType() == MpcnnLexer::STRING ? 2 : 0) &&
        !std::exchange(spoiled_, true))
      diagnostics_.error(place, fmt::format("this is longer than the limit of {} bytes", longest),
                         "shorten it");
    if (text == "(" || text == "[" || text == "{") {
      ++levels_.back().chain;
      levels_.push_back({text == "(" ? ")" : text == "[" ? "]" : "}", place});
    } else if (text == ")" || text == "]" || text == "}") {
      close(place, text);
    } else if (text == "," || token.getType() == MpcnnLexer::END) {
      levels_.back().chain = levels_.back().inner = 0;
    } else if (is_operator(text)) {
      ++levels_.back().chain;
    }
    Level& innermost = levels_.back();
    innermost.deepest = std::max(innermost.deepest, innermost.chain + innermost.inner);
    int depth = innermost.inner;
    for (const Level& level : levels_) depth += level.chain;
    if (depth > max_nesting)
      throw Diagnostic{place,
                       {fmt::format("this nests or chains more than {} deep", max_nesting),
                        "give its parts names with let"}};
  }

  void close(const Place& place, const std::string& text) {
    const Level& level = levels_.back();
    if (levels_.size() == 1)
      throw Diagnostic{place, {fmt::format("this '{}' closes nothing", text), "remove it"}};
    if (level.closer != text)
      throw Diagnostic{
          level.opened,
          {"this bracket is never closed",
           fmt::format("line {} has a '{}' where its '{}' should be", place.line, text, level.closer)}};
    const int deepest = level.deepest;
    levels_.pop_back();
    levels_.back().inner = std::max(levels_.back().inner, deepest);
  }

  void finish() {
    if (!current_.empty() && !spoiled_) statements_.push_back(std::move(current_));
    current_.clear();
    spoiled_ = false;
  }

  const SourceFile& file_;
  Diagnostics& diagnostics_;
  std::vector<Level> levels_ = std::vector<Level>(1);
  std::string previous_;
  bool spoiled_ = false;
  Tokens current_;
  std::vector<Tokens> statements_;
};

/// How the statement that starts with this word is written.
std::string usage_of(const std::string& word) {
  static const std::map<std::string, std::string> usages{
      {"import", "import nn, or import \"layers.mpcnn\""},
      {"input", "input x: fixed[rows, 30] from party 0"},
      {"reveal", "reveal total = sum(x) to all, or reveal net to party 0"},
      {"const", "const rows = 200"},
      {"let", "let y = x + 1"},
      {"var", "var total = 0"},
      {"param", "param bias: fixed[units] = 0"},
      {"fn", "fn name(a, b = 1) { return a + b }"},
      {"layer", "layer name(x) { return x }"},
      {"model", "model net(x) { return x |> dense(2) }"},
      {"for", "for i in 0..n { }"},
      {"if", "if a < b { } else { }"},
      {"while", "for i in 0..n { }, since every loop has a fixed count"},
      {"with", "with precision(integer = 32) { }"},
      {"else", "if a < b { } else { }"},
      {"elif", "if a < b { } else if a < c { }"},
      {"class", "model net(x) { return x |> dense(16) |> relu() |> dense(2) }"},
      {"from", "import nn"},
      {"assert", "if not condition { error(\"what is wrong\") }"},
      {"def", "fn name(a, b = 1) { return a + b }"}};
  const auto found = usages.find(word);
  return found == usages.end() ? "" : "write it like: " + found->second;
}

/// For the token at `at`, in a statement that starts at `first`, if it looks like another language's syntax.
std::string misplaced_token_hint(antlr4::TokenStream& stream, std::size_t first, std::size_t at) {
  std::vector<std::string> open;
  for (std::size_t i = first; i < at; ++i) {
    const std::string text = stream.get(i)->getText();
    if (text == "(" || text == "[") open.push_back(text);
    if ((text == ")" || text == "]") && !open.empty()) open.pop_back();
  }
  const std::string text = stream.get(at)->getText(), bracket = open.empty() ? "" : open.back();
  const std::string word = stream.get(first)->getText(),
                    before = at > first ? stream.get(at - 1)->getText() : "";
  if (text == ":" && bracket == "[") return "a range is written x[a..b], and a whole axis x[.., 2]";
  if (text == "," && bracket == "(" && before != "," && before != "(")
    return "there are no tuples; write a list, as in [2, 3]";
  if (text == "," && bracket.empty() && (word == "return" || at == first + 1 || word == "let"))
    return "several values travel as a list: return [a, b], and then let a = pair[0]";
  if (text == "if" && at > first + 2) return "choose between values with where(condition, a, b)";
  if (text == "for" && bracket == "[")
    return "there are no comprehensions; work on whole tensors, or build the list in a loop with join";
  if (text == "/" && at == first) return "a comment starts with //";
  if (text == "=" && word == "if") return "compare with ==";
  if (before == "lambda" || (text == "(" && before == "fn"))
    return "define a function with a name, and pass that name";
  return "";
}

/// Stops at a statement's first error, and words it.
class FirstError : public antlr4::BaseErrorListener {
 public:
  explicit FirstError(const SourceFile& file) : file_(file) {}

  void syntaxError(antlr4::Recognizer* recognizer, Token* token, std::size_t /*line*/, std::size_t /*column*/,
                   const std::string& /*message*/, std::exception_ptr /*error*/) override {
    antlr4::TokenStream& stream = *dynamic_cast<antlr4::Parser&>(*recognizer).getTokenStream();
    const bool ended = token->getType() == Token::EOF || token->getType() == MpcnnLexer::END;
    std::size_t first = token->getTokenIndex();
    while (first > 0 && stream.get(first - 1)->getType() != MpcnnLexer::END &&
           stream.get(first - 1)->getText() != "{")
      --first;
    const std::string word = stream.get(first)->getText();

    std::string hint = misplaced_token_hint(stream, first, token->getTokenIndex());
    if (hint.empty()) hint = usage_of(word);
    if (hint.empty() && token->getTokenIndex() == first + 1)
      hint =
          did_you_mean(word, {"import", "parties", "seed", "input", "reveal", "const", "let", "var", "param",
                              "state", "fn", "layer", "model", "for", "if", "return", "save", "load"});
    if (hint.empty())
      hint = ended ? "something is missing here" : "an operator, a comma or a value may be missing before it";
    throw Diagnostic{
        place_of(file_, token),
        {ended ? "the statement ends too early" : fmt::format("unexpected '{}'", token->getText()), hint}};
  }

 private:
  const SourceFile& file_;
};

/// Calls use(parser) for each top-level statement.
template <typename Use>
void for_each_statement(const SourceFile& file, Diagnostics& diagnostics, const Use& use) {
  antlr4::ANTLRInputStream input(file.text);
  MpcnnLexer lexer(&input);
  std::vector<Tokens> statements;
  try {
    statements = Splitter(file, diagnostics).split(lexer.getAllTokens());
  } catch (Diagnostic& diagnostic) {
    diagnostics.add(std::move(diagnostic));
  }
  for (Tokens& tokens : statements) {
    auto end = std::make_unique<antlr4::CommonToken>(Token::EOF, "");
    end->setLine(tokens.back()->getLine());
    end->setCharPositionInLine(tokens.back()->getCharPositionInLine() + tokens.back()->getStopIndex() + 1 -
                               tokens.back()->getStartIndex());
    tokens.push_back(std::move(end));
    antlr4::ListTokenSource source(std::move(tokens));
    antlr4::CommonTokenStream stream(&source);
    MpcnnParser parser(&stream);
    FirstError listener(file);
    parser.removeErrorListeners();
    parser.addErrorListener(&listener);
    // The grammar needs no full-context prediction, which can take more than linear time.
    parser.getInterpreter<antlr4::atn::ParserATNSimulator>()->setPredictionMode(
        antlr4::atn::PredictionMode::SLL);
    try {
      use(parser);
    } catch (Diagnostic& diagnostic) {
      diagnostics.add(std::move(diagnostic));
    }
    if (diagnostics.full()) return;
  }
}

}  // namespace

std::vector<Statement> parse_file(const SourceFile& file, Diagnostics& diagnostics) {
  std::vector<Statement> statements;
  for_each_statement(file, diagnostics, [&](MpcnnParser& parser) {
    statements.push_back(build_statement(file, parser.topLevel()->statement()));
  });
  return statements;
}

Expression parse_expression(const SourceFile& file, Diagnostics& diagnostics) {
  std::vector<Expression> found;
  for_each_statement(file, diagnostics, [&](MpcnnParser& parser) {
    found.push_back(build_expression(file, parser.loneExpression()->expression()));
  });
  return found.size() == 1 && !diagnostics.has_errors() ? std::move(found[0]) : Expression{};
}

}  // namespace mpcnn
