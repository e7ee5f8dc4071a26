#include "runtime/base/bytes.hpp"

#include <bit>

#include "runtime/base/error.hpp"

namespace mpcnn {
namespace {

/// The length of the printable UTF-8 character that starts `text`, or 0 if there is none.
std::size_t printable_length(std::string_view text) {
  const auto lead = static_cast<std::uint8_t>(text[0]);
  if (lead < 0x80) return lead >= 0x20 && lead != 0x7f ? 1 : 0;
  const auto length = static_cast<std::size_t>(std::countl_one(lead));
  if (length < 2 || length > 4 || length > text.size()) return 0;
  std::uint32_t code = lead & (0x7fU >> length);
  for (std::size_t i = 1; i < length; ++i) {
    const auto next = static_cast<std::uint8_t>(text[i]);
    if (next >> 6 != 2) return 0;
    code = code << 6 | (next & 0x3fU);
  }
  // Below these, a code is overlong or a control character.
  constexpr std::uint32_t smallest[] = {0, 0, 0xa0, 0x800, 0x10000};
  const bool surrogate = code >= 0xd800 && code < 0xe000;
  return code >= smallest[length] && code <= 0x10ffff && !surrogate ? length : 0;
}

}  // namespace

std::string printable(std::string_view text) {
  std::string result;
  while (!text.empty()) {
    const std::size_t length = printable_length(text);
    result += length > 0 ? std::string(text.substr(0, length))
                         : fmt::format("\\x{:02x}", static_cast<std::uint8_t>(text[0]));
    text.remove_prefix(std::max<std::size_t>(length, 1));
  }
  return result;
}

void ByteWriter::fixed(std::uint64_t value, int width) {
  for (int i = 0; i < width; ++i) u8(static_cast<std::uint8_t>(value >> (8 * i)));
}

void ByteWriter::f64(double value) { u64(std::bit_cast<std::uint64_t>(value)); }

void ByteWriter::varint(std::int64_t value) {
  std::uint64_t rest = (static_cast<std::uint64_t>(value) << 1) ^ static_cast<std::uint64_t>(value >> 63);
  for (; rest >= 0x80; rest >>= 7) u8(static_cast<std::uint8_t>(rest | 0x80));
  u8(static_cast<std::uint8_t>(rest));
}

void ByteWriter::text(std::string_view value) {
  varint(static_cast<std::int64_t>(value.size()));
  raw(bytes_of(value));
}

ByteView ByteReader::raw(std::size_t size) {
  if (size > bytes_.size()) fail("{} is cut off: it ends {} bytes too soon", what_, size - bytes_.size());
  const ByteView result = bytes_.first(size);
  bytes_ = bytes_.subspan(size);
  return result;
}

std::uint64_t ByteReader::fixed(int width) {
  const ByteView bytes = raw(width);
  std::uint64_t value = 0;
  for (int i = 0; i < width; ++i) value |= std::uint64_t{bytes[i]} << (8 * i);
  return value;
}

double ByteReader::f64() { return std::bit_cast<double>(u64()); }

std::int64_t ByteReader::varint() {
  std::uint64_t value = 0;
  for (int shift = 0; shift < 64; shift += 7) {
    const std::uint8_t byte = u8();
    value |= std::uint64_t{byte & 0x7fU} << shift;
    if (byte < 0x80) return static_cast<std::int64_t>((value >> 1) ^ (0 - (value & 1)));
  }
  fail("{} is damaged: a number runs past 64 bits", what_);
}

std::size_t ByteReader::count() {
  const std::int64_t value = varint();
  if (value < 0 || static_cast<std::size_t>(value) > bytes_.size()) {
    fail("{} is damaged: a list of {} items cannot fit in the {} bytes left", what_, value, bytes_.size());
  }
  return static_cast<std::size_t>(value);
}

void ByteReader::expect_end() const {
  if (!bytes_.empty()) fail("{} is damaged: {} bytes follow its end", what_, bytes_.size());
}

}  // namespace mpcnn
