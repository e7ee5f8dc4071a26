#pragma once

#include "compiler/trace/value.hpp"

/// From a Value to what some construct needs. Each throws a Fault that starts with `what`, such as "an
/// index". Those that need a number now throw MustUnroll if only a loop keeps it from being known.
namespace mpcnn {

/// A list of tensors of one shape is stacked along a new first axis.
Node* to_tensor(Graph& graph, const Value& value, std::string_view what);
/// A tensor that may steer the program.
Node* to_public(Graph& graph, const Value& value, std::string_view what);

double to_number(const Value& value, std::string_view what);
std::int64_t to_integer(const Value& value, std::string_view what);
/// An integer in [low, high].
std::int64_t to_integer(const Value& value, std::string_view what, std::int64_t low, std::int64_t high);
/// A list of integers, or one.
std::vector<std::int64_t> to_integers(const Value& value, std::string_view what);

const std::vector<Value>& to_list(const Value& value, std::string_view what);
const Function& to_function(const Value& value, std::string_view what);
/// A model that has been called, and so has its parameters.
const Store& to_model(const Value& value, std::string_view what);

Value integer_value(Graph& graph, std::int64_t number);

}  // namespace mpcnn
