#pragma once

#include "runtime/data/array_header.hpp"
#include "runtime/data/byte_source.hpp"

namespace mpcnn {

/// An IDX or .npy file, seen as rows along the first axis. An array with no axes is one row.
class ArrayFile {
 public:
  /// Whether content that starts with these bytes is IDX or .npy.
  static bool recognizes(ByteView start);

  /// Reads the header of recognized content, and refuses one that promises more than a tensor may have or the
  /// file can hold.
  explicit ArrayFile(ByteSource& source);

  std::int64_t rows() const { return header_.shape.front(); }
  Shape row_shape() const { return {header_.shape.begin() + 1, header_.shape.end()}; }

  /// Returns `count` rows from row `first` on, in row-major order. The rows around them are not kept, but
  /// they are read, since damage to a file may show only at its end.
  Elements read_rows(std::int64_t first, std::int64_t count) &&;

 private:
  ByteSource& source_;
  ArrayHeader header_;
};

}  // namespace mpcnn
