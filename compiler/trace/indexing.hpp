#pragma once

#include "compiler/trace/value.hpp"

namespace mpcnn {

/// One place in `x[...]`: an index in `first`, or a range, whose ends may be none.
struct Subscript {
  Value first, end;
  bool is_range = false;
};

/// Indexes a list or a tensor. An index that changes in a loop stays a value of the run, and so does the
/// start of a range whose length does not change.
Value index_value(Graph& graph, const Value& value, const std::vector<Subscript>& subscripts);

}  // namespace mpcnn
