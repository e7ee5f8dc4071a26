#pragma once

#include <compare>
#include <optional>
#include <string>

#include "runtime/base/shape.hpp"
#include "runtime/field/arithmetic.hpp"

namespace mpcnn {

/// A two-dimensional convolution as in `torch.nn.Conv2d`: images [batch, channels, height, width] and
/// weights [filters, channels, kernel_height, kernel_width] give [batch, filters, out_height, out_width].
struct Convolution {
  std::int64_t batch = 1, channels = 1, height = 1, width = 1;
  std::int64_t filters = 1, kernel_height = 1, kernel_width = 1;
  std::int64_t stride_down = 1, stride_across = 1, pad_height = 0, pad_width = 0;

  Shape image_shape() const { return {batch, channels, height, width}; }
  Shape weight_shape() const { return {filters, channels, kernel_height, kernel_width}; }
  Shape result_shape() const;
  /// The size of one image's patches, [channels * kernel_height * kernel_width, out_height * out_width].
  Shape patch_shape() const;
  /// For each element of an image's patches, its place in the image, or -1 in the padding.
  std::vector<std::int64_t> patch_places() const;
};

/// A map that is linear in each of its two operands. Beaver's method works for any such map, at the cost of
/// the operands and the result.
class Bilinear {
 public:
  /// The values are part of the bytecode format.
  enum class Kind {
    elementwise = 0,
    matrix = 1,
    convolution = 2,      ///< (images, weights) -> result
    image_gradient = 3,   ///< (result, weights) -> images
    weight_gradient = 4,  ///< (result, images) -> weights
  };

  static Bilinear elementwise(std::int64_t size);
  /// `count` independent matrix products, stored one after another.
  static Bilinear matrix(std::int64_t count, const MatrixSizes& sizes);
  static Bilinear convolution(Kind kind, const Convolution& sizes);
  /// The kind and then its sizes, as `code` gives them. Throws if they describe no map within the limits.
  explicit Bilinear(std::vector<std::int64_t> code);

  const std::vector<std::int64_t>& code() const { return code_; }
  Kind kind() const { return static_cast<Kind>(code_[0]); }
  std::int64_t matrix_count() const { return code_[1]; }
  MatrixSizes matrix_sizes() const;
  Convolution convolution_sizes() const;

  /// The element counts of the left operand, the right one and the result.
  std::array<std::int64_t, 3> sizes() const;
  /// The most products that add up to one element of the result.
  std::int64_t terms() const;
  /// Like "[64, 784] x [784, 128]".
  std::string describe() const;

  /// How a map runs over the rows of its left operand. Either its result has those rows too, or its right
  /// operand has, and it adds them up.
  struct Batch {
    std::size_t rows = 0;
    bool adds_rows = false;
  };
  std::optional<Batch> batch() const;
  /// The same map for a batch of so many rows.
  Bilinear with_rows(std::size_t rows) const;

  /// out += the map of `left` and `right`. `out` overlaps neither.
  void accumulate(Span out, ConstSpan left, ConstSpan right) const;

  bool operator==(const Bilinear& other) const { return code_ == other.code_; }
  bool operator<(const Bilinear& other) const { return code_ < other.code_; }

 private:
  std::array<Shape, 3> shapes() const;

  std::vector<std::int64_t> code_;
};

}  // namespace mpcnn
