#pragma once

#include "vm/bytecode/layout.hpp"
#include "vm/value.hpp"

/// The instructions that move elements about, for every form.
namespace mpcnn {

Value view(const Value& source, const Layout& layout);
Value scatter(const Value& source, const Layout& layout, std::size_t size);

/// The rows that public indices name. As in NumPy, -1 is the last. Throws for one that names no row.
std::vector<std::size_t> row_numbers(const Numbers& indices, std::size_t rows);
Value take(const Value& source, const std::vector<std::size_t>& rows, std::size_t row_size);
/// Adds each row of `source` to the row that `rows` names, in `size` zeros.
Value put(const Value& source, const std::vector<std::size_t>& rows, std::size_t row_size, std::size_t size);

/// Each source is `outer` runs, and the result takes one run of each in turn.
Value concat(const std::vector<const Value*>& sources, std::size_t outer, std::size_t size);

}  // namespace mpcnn
