#include "runtime/data/array_file.hpp"

#include <algorithm>
#include <cstring>

#include "runtime/base/error.hpp"
#include "runtime/data/npy.hpp"

namespace mpcnn {
namespace {

/// The most memory that is set aside on the word of a header. Past it, memory grows as the bytes arrive.
constexpr std::int64_t max_reserved_bytes = 64 << 20;

std::optional<ElementType> idx_type(std::uint8_t code) {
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

bool starts_like_idx(ByteView start) {
  return start.size() >= 3 && start[0] == 0 && start[1] == 0 && idx_type(start[2]).has_value();
}

/// IDX, the format of MNIST: two zero bytes, a type code, the number of axes, a 32-bit extent for each axis,
/// and the elements in row-major order. All numbers are big-endian.
ArrayHeader read_idx_header(ByteSource& source) {
  const ByteView magic = source.take(4);
  ArrayHeader header{idx_type(magic[2]).value(), Shape(magic[3])};
  for (std::int64_t& extent : header.shape) {
    for (const std::uint8_t byte : source.take(4)) extent = extent << 8 | byte;
  }
  return header;
}

ArrayHeader read_header(ByteSource& source) {
  return starts_like_idx(source.peek(3)) ? read_idx_header(source) : read_npy_header(source);
}

/// Reorders the elements of a column-major array.
Bytes to_row_major(const Bytes& bytes, const Shape& shape, std::size_t width) {
  const Shape strides = row_major_strides(shape);
  Bytes result(bytes.size());
  Shape index(shape.size());
  std::int64_t target = 0;
  for (std::size_t offset = 0; offset < bytes.size(); offset += width) {
    std::memcpy(&result[static_cast<std::size_t>(target) * width], &bytes[offset], width);
    // Count like an odometer whose fastest wheel is the first axis.
    for (std::size_t axis = 0; axis < shape.size(); ++axis) {
      target += strides[axis];
      if (++index[axis] < shape[axis]) break;
      target -= strides[axis] * shape[axis];
      index[axis] = 0;
    }
  }
  return result;
}

}  // namespace

bool ArrayFile::recognizes(ByteView start) { return starts_like_idx(start) || starts_like_npy(start); }

ArrayFile::ArrayFile(ByteSource& source) : source_(source), header_(read_header(source)) {
  Shape& shape = header_.shape;
  if (shape.size() > max_rank) {
    fail("{} claims {} axes, and a tensor has at most {}", source_.name(), shape.size(), max_rank);
  }
  const std::int64_t count = element_count(shape);
  if (count > max_elements) {
    fail("{} claims the shape {}, and a tensor has at most {} elements", source_.name(), to_string(shape),
         max_elements);
  }
  source_.expect(static_cast<std::uint64_t>(count) * header_.type.width);
  if (shape.empty()) shape = {1};
}

Elements ArrayFile::read_rows(std::int64_t first, std::int64_t count) && {
  // A row-major file is one run of whole rows. A column-major file has a run for each position in a row, and
  // every row gives one element to each run.
  const std::int64_t row_size = element_count(row_shape());
  const auto width = static_cast<std::int64_t>(header_.type.width);
  const std::int64_t runs = header_.column_major ? row_size : 1;
  const std::int64_t row_bytes = header_.column_major ? width : row_size * width;

  Bytes bytes;
  bytes.reserve(std::min(runs * count * row_bytes, max_reserved_bytes));
  for (std::int64_t run = 0; run < runs; ++run) {
    source_.skip(first * row_bytes);
    source_.append_to(bytes, count * row_bytes);
    source_.skip((rows() - first - count) * row_bytes);
  }
  source_.expect_end();

  if (header_.column_major) {
    Shape kept = header_.shape;
    kept.front() = count;
    bytes = to_row_major(bytes, kept, header_.type.width);
  }
  return {header_.type, std::move(bytes)};
}

}  // namespace mpcnn
