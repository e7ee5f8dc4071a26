#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace mpcnn {

using Bytes = std::vector<std::uint8_t>;
using ByteView = std::span<const std::uint8_t>;

inline ByteView bytes_of(std::string_view text) {
  return {reinterpret_cast<const std::uint8_t*>(text.data()), text.size()};
}

inline std::string_view text_of(ByteView bytes) {
  return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

/// Text from a file or a peer, made safe for a terminal: control characters and broken UTF-8 become `\xNN`.
std::string printable(std::string_view text);

/// Builds a binary record. Fixed-width numbers are little-endian.
class ByteWriter {
 public:
  void u8(std::uint8_t value) { bytes_.push_back(value); }
  void u32(std::uint32_t value) { fixed(value, 4); }
  void u64(std::uint64_t value) { fixed(value, 8); }
  void f64(double value);
  /// LEB128, with zigzag for the sign: small numbers take one byte.
  void varint(std::int64_t value);
  void raw(ByteView bytes) { bytes_.insert(bytes_.end(), bytes.begin(), bytes.end()); }
  /// A length and then the bytes.
  void text(std::string_view value);

  const Bytes& bytes() const { return bytes_; }
  Bytes take() { return std::move(bytes_); }

 private:
  void fixed(std::uint64_t value, int width);

  Bytes bytes_;
};

/// The one bounds-checked reader of outside bytes. Reading past the end throws an Error that starts with
/// `what`.
class ByteReader {
 public:
  ByteReader(ByteView bytes, std::string what) : bytes_(bytes), what_(std::move(what)) {}

  std::uint8_t u8() { return raw(1)[0]; }
  std::uint16_t u16() { return static_cast<std::uint16_t>(fixed(2)); }
  std::uint32_t u32() { return static_cast<std::uint32_t>(fixed(4)); }
  std::uint64_t u64() { return fixed(8); }
  double f64();
  std::int64_t varint();
  /// The length of a list. Every item takes a byte or more, so a length past the end is refused at once.
  std::size_t count();
  ByteView raw(std::size_t size);
  std::string text() { return std::string(text_of(raw(count()))); }

  std::size_t remaining() const { return bytes_.size(); }
  void expect_end() const;

 private:
  std::uint64_t fixed(int width);

  ByteView bytes_;
  std::string what_;
};

}  // namespace mpcnn
