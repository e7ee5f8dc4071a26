#include "vm/value.hpp"

namespace mpcnn {
namespace {

/// For a Value that is const or not.
template <typename AnyValue>
auto find_part(AnyValue& value, std::size_t part) -> decltype(std::get_if<Vector>(&value)) {
  const auto in_shares = [&](auto& shares) { return part == 0 ? nullptr : &(shares.*share_parts[part - 1]); };
  if (auto* shared = std::get_if<Shared>(&value)) return in_shares(*shared);
  if (auto* masked = std::get_if<Masked>(&value))
    return part == 0 ? &masked->opened : in_shares(masked->mask);
  if (auto* bits = std::get_if<Bits>(&value)) return part == 0 ? &bits->opened : in_shares(bits->mask);
  return part == 0 ? std::get_if<Vector>(&value) : nullptr;
}

}  // namespace

Vector* part_of(Value& value, std::size_t part) { return find_part(value, part); }

const Vector* present_part(const Value& value, std::size_t part) {
  const Vector* vector = find_part(value, part);
  return vector != nullptr && vector->present() ? vector : nullptr;
}

Value hollow(const Value& like) {
  return std::visit([](const auto& held) -> Value { return std::decay_t<decltype(held)>{}; }, like);
}

Value clone(const Value& value) {
  if (const auto* numbers = std::get_if<Numbers>(&value)) return *numbers;
  return map_parts(value, [&](std::size_t part) { return Vector::copy_of(*present_part(value, part)); });
}

}  // namespace mpcnn
