#include "runtime/data/elements.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <limits>

namespace mpcnn {
namespace {

struct Boolean {
  std::uint8_t byte;

  explicit operator double() const { return byte != 0 ? 1 : 0; }
};

/// IEEE 754 binary16: a sign, 5 bits of exponent with a bias of 15, and 10 bits of fraction.
struct Half {
  std::uint16_t bits;

  explicit operator double() const {
    using Limits = std::numeric_limits<double>;
    const double sign = bits >> 15 != 0 ? -1 : 1;
    const int exponent = bits >> 10 & 31;
    const int fraction = bits & 1023;
    if (exponent == 31) return fraction == 0 ? sign * Limits::infinity() : Limits::quiet_NaN();
    if (exponent == 0) return sign * std::ldexp(fraction, -24);
    return sign * std::ldexp(1024 + fraction, exponent - 25);
  }
};

template <typename Stored>
void decode(const std::uint8_t* bytes, std::span<double> out) {
  for (double& value : out) {
    Stored stored;
    std::memcpy(&stored, bytes, sizeof stored);
    value = static_cast<double>(stored);
    bytes += sizeof stored;
  }
}

using Decoder = void (*)(const std::uint8_t*, std::span<double>);

/// The decoder of the first of the types that has this width, or null.
template <typename First, typename... Rest>
Decoder decoder_by_width(std::size_t width) {
  if (width == sizeof(First)) return decode<First>;
  if constexpr (sizeof...(Rest) > 0) return decoder_by_width<Rest...>(width);
  return nullptr;
}

Decoder decoder_of(ElementType type) {
  switch (type.kind) {
    case ElementKind::boolean:
      return decoder_by_width<Boolean>(type.width);
    case ElementKind::unsigned_integer:
      return decoder_by_width<std::uint8_t, std::uint16_t, std::uint32_t, std::uint64_t>(type.width);
    case ElementKind::signed_integer:
      return decoder_by_width<std::int8_t, std::int16_t, std::int32_t, std::int64_t>(type.width);
    case ElementKind::real:
      // A file does not say which kind of long double it holds. Like NumPy, take it for this machine's.
      return decoder_by_width<Half, float, double, long double>(type.width);
  }
  return nullptr;
}

}  // namespace

bool is_supported(ElementType type) { return decoder_of(type) != nullptr; }

Elements::Elements(ElementType type, Bytes bytes) : type_(type), bytes_(std::move(bytes)) {
  if (type_.order != std::endian::native && type_.width > 1) {
    for (std::size_t i = 0; i < size(); ++i) {
      std::uint8_t* element = &bytes_[i * type_.width];
      std::reverse(element, element + type_.width);
    }
  }
  type_.order = std::endian::native;
}

Elements::Elements(std::span<const double> values) {
  const auto* first = reinterpret_cast<const std::uint8_t*>(values.data());
  bytes_.assign(first, first + values.size_bytes());
}

void Elements::read(std::size_t first, std::span<double> out) const {
  decoder_of(type_)(bytes_.data() + first * type_.width, out);
}

}  // namespace mpcnn
