#include "runtime/data/npy.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>

#include "runtime/base/error.hpp"

namespace mpcnn {
namespace {

constexpr std::string_view magic = "\x93NUMPY";
/// The dictionary of an array of numbers takes about 100 bytes, so all that version 1 can express is plenty.
constexpr std::size_t max_dictionary_size = 65535;

std::optional<ElementKind> kind_of(char code) {
  if (code == 'b') return ElementKind::boolean;
  if (code == 'u') return ElementKind::unsigned_integer;
  if (code == 'i') return ElementKind::signed_integer;
  if (code == 'f') return ElementKind::real;
  return std::nullopt;
}

/// Parses a type code like "<f8": a byte order, a kind and a width.
std::optional<ElementType> type_of(std::string_view code) {
  ElementType type;
  if (code.starts_with('<')) type.order = std::endian::little;
  if (code.starts_with('>')) type.order = std::endian::big;
  if (code.find_first_of("<>=|") == 0) code.remove_prefix(1);
  const std::optional<ElementKind> kind = code.empty() ? std::nullopt : kind_of(code[0]);
  if (!kind) return std::nullopt;
  type.kind = *kind;
  const char* end = code.data() + code.size();
  const auto [stop, error] = std::from_chars(code.data() + 1, end, type.width);
  if (error != std::errc() || stop != end || !is_supported(type)) return std::nullopt;
  return type;
}

std::string_view describe_unsupported(std::string_view code) {
  const std::size_t kind = code.find_first_not_of("<>=|");
  switch (kind == std::string_view::npos ? ' ' : code[kind]) {
    case 'c':
      return "complex numbers";
    case 'O':
      return "pickled Python objects";
    case 'S':
    case 'U':
      return "text";
    case 'M':
    case 'm':
      return "dates or times";
    default:
      return "elements of an unknown type";
  }
}

/// Parses text like "{'descr': '<f8', 'fortran_order': False, 'shape': (3, 4), }".
class DictionaryParser {
 public:
  DictionaryParser(std::string_view text, std::string_view file) : rest_(text), file_(file) {}

  ArrayHeader parse() {
    std::optional<ElementType> type;
    std::optional<bool> column_major;
    std::optional<Shape> shape;
    list("{", "}", [&] {
      const std::string_view key = quoted();
      expect(":");
      if (key == "descr" && !type) {
        type = element_type();
      } else if (key == "fortran_order" && !column_major) {
        column_major = boolean();
      } else if (key == "shape" && !shape) {
        shape.emplace();
        list("(", ")", [&] { shape->push_back(extent()); });
      } else {
        damaged(fmt::format("the key '{}' is unknown or doubled", excerpt(key)));
      }
    });
    skip_spaces();
    if (!rest_.empty()) expected("nothing more");
    if (!type) damaged("'descr' is missing");
    if (!column_major) damaged("'fortran_order' is missing");
    if (!shape) damaged("'shape' is missing");
    return {*type, *shape, *column_major};
  }

 private:
  /// Items between brackets, with a comma after each; the last comma may be left out.
  template <typename ParseItem>
  void list(std::string_view open, std::string_view close, ParseItem parse_item) {
    expect(open);
    while (!accept(close)) {
      parse_item();
      if (!accept(",")) return expect(close);
    }
  }

  ElementType element_type() {
    if (accept("[")) {
      fail("{} holds records with named fields; save a plain array of numbers, such as one field", file_);
    }
    const std::string_view code = quoted();
    if (const std::optional<ElementType> type = type_of(code)) return *type;
    fail("{} holds {} ('{}'); save it as integers, real numbers or booleans", file_,
         describe_unsupported(code), excerpt(code));
  }

  bool boolean() {
    if (accept("True")) return true;
    if (!accept("False")) expected("True or False");
    return false;
  }

  std::int64_t extent() {
    std::int64_t value = 0;
    const auto [stop, error] = std::from_chars(rest_.data(), rest_.data() + rest_.size(), value);
    if (error != std::errc() || value < 0) expected("the length of an axis");
    rest_.remove_prefix(static_cast<std::size_t>(stop - rest_.data()));
    accept("L");  // Python 2 marks long integers.
    return value;
  }

  std::string_view quoted() {
    skip_spaces();
    const bool opens = rest_.starts_with('\'') || rest_.starts_with('"');
    const std::size_t end = opens ? rest_.find(rest_[0], 1) : std::string_view::npos;
    if (end == std::string_view::npos) expected("a quoted string");
    const std::string_view text = rest_.substr(1, end - 1);
    rest_.remove_prefix(end + 1);
    return text;
  }

  void skip_spaces() { rest_.remove_prefix(std::min(rest_.find_first_not_of(" \t\r\n"), rest_.size())); }

  bool accept(std::string_view token) {
    skip_spaces();
    if (!rest_.starts_with(token)) return false;
    rest_.remove_prefix(token.size());
    return true;
  }

  void expect(std::string_view token) {
    if (!accept(token)) expected(fmt::format("'{}'", token));
  }

  static std::string excerpt(std::string_view text) { return printable(text.substr(0, 24)); }

  [[noreturn]] void expected(std::string_view what) const {
    if (rest_.empty()) damaged(fmt::format("expected {} at its end", what));
    damaged(fmt::format("expected {} at \"{}\"", what, excerpt(rest_)));
  }

  [[noreturn]] void damaged(std::string_view cause) const {
    fail("{} has a damaged .npy header: {}", file_, cause);
  }

  std::string_view rest_;
  std::string_view file_;
};

}  // namespace

bool starts_like_npy(ByteView start) { return text_of(start).starts_with(magic); }

ArrayHeader read_npy_header(ByteSource& source) {
  source.skip(magic.size());
  const int major = source.take(1)[0];
  const int minor = source.take(1)[0];
  if (major < 1 || major > 3 || minor != 0) {
    fail("{} is in version {}.{} of .npy; versions 1.0, 2.0 and 3.0 can be read", source.name(), major,
         minor);
  }
  ByteReader length(source.take(major == 1 ? 2 : 4), source.name());
  const std::size_t size = major == 1 ? length.u16() : length.u32();
  if (size > max_dictionary_size) {
    fail("{} has a damaged .npy header: it claims to be {} bytes long", source.name(), size);
  }
  return DictionaryParser(text_of(source.take(size)), source.name()).parse();
}

Bytes npy_header(std::string_view type, const Shape& shape) {
  std::string dictionary = fmt::format("{{'descr': '{}', 'fortran_order': False, 'shape': ({}{}), }}", type,
                                       fmt::join(shape, ", "), shape.size() == 1 ? "," : "");
  // Spaces and a newline pad the header, so that the elements start at a multiple of 64 bytes.
  constexpr std::size_t preamble = magic.size() + 4;
  dictionary.append(63 - (preamble + dictionary.size()) % 64, ' ');
  dictionary += '\n';

  ByteWriter writer;
  writer.raw(bytes_of(magic));
  writer.u8(1);
  writer.u8(0);
  writer.u8(static_cast<std::uint8_t>(dictionary.size()));
  writer.u8(static_cast<std::uint8_t>(dictionary.size() >> 8));
  writer.raw(bytes_of(dictionary));
  return writer.take();
}

}  // namespace mpcnn
