#pragma once

#include "compiler/diagnostics.hpp"
#include "compiler/syntax/ast.hpp"

namespace mpcnn {

/// The parser, the tree's walks and its destructor all recurse, so nesting is bounded before any of them
/// runs. Each open bracket counts, and each operator or `else` in the chains around it.
constexpr int max_nesting = 256;
/// Names and strings are copied and compared all the time, and parameters are matched by name.
constexpr std::size_t max_name_length = 200, max_string_length = 1000, max_formals = 64;

/// The statements that parse. Each top-level one that does not gets an error of its own.
std::vector<Statement> parse_file(const SourceFile& file, Diagnostics& diagnostics);

/// A text that is one expression. The result is absent after an error.
Expression parse_expression(const SourceFile& file, Diagnostics& diagnostics);

}  // namespace mpcnn
