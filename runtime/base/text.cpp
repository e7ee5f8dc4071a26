#include "runtime/base/text.hpp"

#include <algorithm>

namespace mpcnn {
namespace {

void append_utf8(std::string& text, char32_t c) {
  const int more = c < 0x80 ? 0 : c < 0x800 ? 1 : c < 0x10000 ? 2 : 3;
  text += static_cast<char>(more == 0 ? c : (0xff80U >> more) | (c >> (6 * more)));
  for (int i = more - 1; i >= 0; --i) text += static_cast<char>(0x80U | ((c >> (6 * i)) & 0x3fU));
}

bool is_surrogate(char32_t c) { return c >= 0xd800 && c < 0xe000; }

std::u32string from_utf16(std::string_view bytes, bool big_endian) {
  std::u32string text;
  for (std::size_t i = 0; i + 1 < bytes.size(); i += 2) {
    const auto byte = [&](bool high) -> char32_t {
      return static_cast<unsigned char>(bytes[i + (high != big_endian ? 1 : 0)]);
    };
    const char32_t unit = byte(true) << 8 | byte(false);
    if (unit >> 10 == 0x37 && !text.empty() && text.back() >> 10 == 0x36)
      text.back() = 0x10000 + ((text.back() & 0x3ff) << 10 | (unit & 0x3ff));
    else
      text += unit;
  }
  return text;
}

std::u32string from_utf8(std::string_view bytes) {
  std::u32string text;
  while (!bytes.empty()) {
    const auto lead = static_cast<unsigned char>(bytes[0]);
    const std::size_t length = lead >= 0xf0 ? 4 : lead >= 0xe0 ? 3 : lead >= 0xc0 ? 2 : 1;
    char32_t c = length == 1 ? lead : lead & (0x7fU >> length);
    for (std::size_t i = 1; i < std::min(length, bytes.size()); ++i) c = c << 6 | (bytes[i] & 0x3f);
    // It is UTF-8 if it encodes to the same bytes again.
    std::string again;
    if (c < 0x110000) append_utf8(again, c);
    const bool valid = again.size() == length && bytes.starts_with(again);
    text += valid ? c : lead;
    bytes.remove_prefix(valid ? length : 1);
  }
  return text;
}

bool is_big_utf16(std::string_view bytes) {
  return bytes.starts_with("\xfe\xff") || (bytes.size() > 1 && bytes[0] == 0 && bytes[1] != 0);
}

bool is_little_utf16(std::string_view bytes) {
  return bytes.starts_with("\xff\xfe") || (bytes.size() > 1 && bytes[0] != 0 && bytes[1] == 0);
}

}  // namespace

bool is_unicode(std::string_view bytes) {
  if (is_big_utf16(bytes) || is_little_utf16(bytes)) return true;
  std::string again;
  for (const char32_t c : from_utf8(bytes)) append_utf8(again, c);
  return again == bytes;
}

std::string decode_text(std::string_view bytes) {
  const bool big = is_big_utf16(bytes), little = is_little_utf16(bytes);
  std::string text;
  char32_t before = 0;
  for (const char32_t c : big || little ? from_utf16(bytes, big) : from_utf8(bytes)) {
    const bool dropped = c == 0xfeff || (c == '\n' && before == '\r');
    if (!dropped) append_utf8(text, c == '\r' ? U'\n' : is_surrogate(c) || c == 0xffff ? U'\ufffd' : c);
    before = c;
  }
  return text;
}

}  // namespace mpcnn
