#pragma once

#include <span>

#include "compiler/trace/value.hpp"

/// The functions that cannot be written in the language itself. docs/library.md describes them.
namespace mpcnn {

class Tracer;

using Arguments = std::vector<Value>;

struct Builtin {
  std::string name;
  std::vector<std::string> parameters;
  /// The parameters after so many may be left out, and are none then.
  std::size_t required = 0;
  Value (*run)(Tracer& tracer, const Arguments& arguments) = nullptr;
};

/// An argument as a tensor.
Node* tensor(Tracer& tracer, const Value& value);

/// Those on tensors.
std::span<const Builtin> array_builtins();
/// Those on lists, models, gradients and precision.
std::span<const Builtin> language_builtins();

}  // namespace mpcnn
