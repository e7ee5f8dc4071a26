#include "runtime/data/idx.hpp"

namespace mpcnn {
namespace {

std::optional<ElementType> type_of(std::uint8_t code) {
  switch (code) {
    case 0x08:
      return ElementType{ElementKind::unsigned_integer, 1, std::endian::big};
    case 0x09:
      return ElementType{ElementKind::signed_integer, 1, std::endian::big};
    case 0x0b:
      return ElementType{ElementKind::signed_integer, 2, std::endian::big};
    case 0x0c:
      return ElementType{ElementKind::signed_integer, 4, std::endian::big};
    case 0x0d:
      return ElementType{ElementKind::real, 4, std::endian::big};
    case 0x0e:
      return ElementType{ElementKind::real, 8, std::endian::big};
    default:
      return std::nullopt;
  }
}

}  // namespace

bool starts_like_idx(ByteView start) {
  return start.size() >= 3 && start[0] == 0 && start[1] == 0 && type_of(start[2]).has_value();
}

ArrayHeader read_idx_header(ByteSource& source) {
  const ByteView magic = source.take(4);
  ArrayHeader header{type_of(magic[2]).value(), Shape(magic[3])};
  for (std::int64_t& extent : header.shape) {
    for (const std::uint8_t byte : source.take(4)) extent = extent << 8 | byte;
  }
  return header;
}

}  // namespace mpcnn
