#pragma once

#include <variant>
#include <vector>

#include "runtime/spdz/shares.hpp"
#include "vm/bytecode/opcodes.hpp"

namespace mpcnn {

using Numbers = std::vector<double>;

/// The content of a register. The alternatives are in the order of Form.
using Value = std::variant<Numbers, Vector, Shared, Masked, Bits>;

/// Every form in the field is up to three Vectors: a public one, a share and a MAC. A linear operation does
/// the same to each, so it needs to know neither the form nor the engine.
constexpr std::size_t part_count = 3;

/// Null if the form has no such part. The Vector may be absent.
Vector* part_of(Value& value, std::size_t part);
/// Null also if the Vector is absent.
const Vector* present_part(const Value& value, std::size_t part);

/// A value of `like`'s form, with every part absent.
Value hollow(const Value& like);

/// A value of `like`'s form, whose parts are make(part) for each part that `like` has.
template <typename Make>
Value map_parts(const Value& like, const Make& make) {
  Value out = hollow(like);
  for (std::size_t part = 0; part < part_count; ++part)
    if (present_part(like, part) != nullptr) *part_of(out, part) = make(part);
  return out;
}

Value clone(const Value& value);

}  // namespace mpcnn
