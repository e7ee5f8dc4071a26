#pragma once

#include "MpcnnParser.h"
#include "compiler/diagnostics.hpp"
#include "compiler/syntax/ast.hpp"

namespace mpcnn {

Place place_of(const SourceFile& file, const antlr4::Token* token);

/// From ANTLR's parse trees to the syntax tree. They throw a Diagnostic for what parses but can have no
/// meaning.
Statement build_statement(const SourceFile& file, MpcnnParser::StatementContext* context);
Expression build_expression(const SourceFile& file, MpcnnParser::ExpressionContext* context);

}  // namespace mpcnn
