#include "runtime/spdz/bilinear.hpp"

#include <algorithm>

#include "runtime/base/error.hpp"
#include "runtime/spdz/convolve.hpp"

namespace mpcnn {
namespace {

using Kind = Bilinear::Kind;

bool well_formed(const std::vector<std::int64_t>& code) {
  if (code.empty() || code[0] < 0 || code[0] > static_cast<std::int64_t>(Kind::weight_gradient)) return false;
  const auto kind = static_cast<Kind>(code[0]);
  const std::size_t length = kind == Kind::elementwise ? 2 : kind == Kind::matrix ? 7 : 12;
  if (code.size() != length) return false;
  // The last two numbers are transposition flags or paddings, and may be 0.
  const std::size_t positive = kind == Kind::elementwise ? length : length - 2;
  for (std::size_t i = 1; i < length; ++i)
    if (code[i] < (i < positive ? 1 : 0) || code[i] > max_elements) return false;
  if (kind == Kind::matrix) return code[5] <= 1 && code[6] <= 1;
  return kind == Kind::elementwise ||
         (code[6] <= code[3] + 2 * code[10] && code[7] <= code[4] + 2 * code[11]);
}

}  // namespace

Shape Convolution::result_shape() const {
  return {batch, filters, (height + 2 * pad_height - kernel_height) / stride_down + 1,
          (width + 2 * pad_width - kernel_width) / stride_across + 1};
}

Shape Convolution::patch_shape() const {
  const Shape result = result_shape();
  return {element_count({channels, kernel_height, kernel_width}), element_count({result[2], result[3]})};
}

std::vector<std::int64_t> Convolution::patch_places() const {
  const Shape result = result_shape();
  std::vector<std::int64_t> places;
  places.reserve(static_cast<std::size_t>(element_count(patch_shape())));
  for (std::int64_t channel = 0; channel < channels; ++channel)
    for (std::int64_t k = 0; k < kernel_height * kernel_width; ++k)
      for (std::int64_t down = 0; down < result[2]; ++down)
        for (std::int64_t across = 0; across < result[3]; ++across) {
          const std::int64_t y = down * stride_down + k / kernel_width - pad_height;
          const std::int64_t x = across * stride_across + k % kernel_width - pad_width;
          const bool inside = y >= 0 && y < height && x >= 0 && x < width;
          places.push_back(inside ? (channel * height + y) * width + x : -1);
        }
  return places;
}

Bilinear Bilinear::elementwise(std::int64_t size) {
  return Bilinear(std::vector{static_cast<std::int64_t>(Kind::elementwise), size});
}

Bilinear Bilinear::matrix(std::int64_t count, const MatrixSizes& sizes) {
  return Bilinear({static_cast<std::int64_t>(Kind::matrix), count, static_cast<std::int64_t>(sizes.rows),
                   static_cast<std::int64_t>(sizes.inner), static_cast<std::int64_t>(sizes.columns),
                   sizes.left_transposed ? 1 : 0, sizes.right_transposed ? 1 : 0});
}

Bilinear Bilinear::convolution(Kind kind, const Convolution& c) {
  return Bilinear({static_cast<std::int64_t>(kind), c.batch, c.channels, c.height, c.width, c.filters,
                   c.kernel_height, c.kernel_width, c.stride_down, c.stride_across, c.pad_height,
                   c.pad_width});
}

Bilinear::Bilinear(std::vector<std::int64_t> code) : code_(std::move(code)) {
  if (!well_formed(code_)) fail("the sizes of a product are malformed");
  const bool patches_fit =
      kind() <= Kind::matrix || element_count(convolution_sizes().patch_shape()) <= max_elements;
  if (std::ranges::max(sizes()) > max_elements || !patches_fit)
    fail("a product needs a tensor of more than {} elements", max_elements);
}

MatrixSizes Bilinear::matrix_sizes() const {
  return {static_cast<std::size_t>(code_[2]), static_cast<std::size_t>(code_[3]),
          static_cast<std::size_t>(code_[4]), code_[5] != 0, code_[6] != 0};
}

Convolution Bilinear::convolution_sizes() const {
  const auto& c = code_;
  return {c[1], c[2], c[3], c[4], c[5], c[6], c[7], c[8], c[9], c[10], c[11]};
}

std::array<Shape, 3> Bilinear::shapes() const {
  if (kind() == Kind::elementwise) return {Shape{code_[1]}, Shape{code_[1]}, Shape{code_[1]}};
  if (kind() == Kind::matrix) {
    std::array<Shape, 3> all{Shape{code_[2], code_[3]}, Shape{code_[3], code_[4]}, Shape{code_[2], code_[4]}};
    if (matrix_count() > 1)
      for (Shape& shape : all) shape.insert(shape.begin(), matrix_count());
    return all;
  }
  const Convolution c = convolution_sizes();
  if (kind() == Kind::convolution) return {c.image_shape(), c.weight_shape(), c.result_shape()};
  if (kind() == Kind::image_gradient) return {c.result_shape(), c.weight_shape(), c.image_shape()};
  return {c.result_shape(), c.image_shape(), c.weight_shape()};
}

std::array<std::int64_t, 3> Bilinear::sizes() const {
  const auto [left, right, result] = shapes();
  return {element_count(left), element_count(right), element_count(result)};
}

std::int64_t Bilinear::terms() const {
  if (kind() == Kind::elementwise) return 1;
  if (kind() == Kind::matrix) return code_[3];
  const Convolution c = convolution_sizes();
  if (kind() == Kind::convolution) return c.patch_shape()[0];
  return kind() == Kind::image_gradient ? c.filters * c.kernel_height * c.kernel_width
                                        : c.batch * c.patch_shape()[1];
}

std::string Bilinear::describe() const {
  const auto [left, right, result] = shapes();
  if (kind() <= Kind::matrix) return fmt::format("{} x {}", to_string(left), to_string(right));
  return fmt::format("{} * {} -> {}", to_string(left), to_string(right), to_string(result));
}

std::optional<Bilinear::Batch> Bilinear::batch() const {
  if (kind() >= Kind::convolution)
    return Batch{static_cast<std::size_t>(convolution_sizes().batch), kind() == Kind::weight_gradient};
  if (kind() != Kind::matrix || matrix_count() != 1) return std::nullopt;
  const MatrixSizes sizes = matrix_sizes();
  if (!sizes.left_transposed) return Batch{sizes.rows, false};
  if (!sizes.right_transposed) return Batch{sizes.inner, true};
  return std::nullopt;
}

Bilinear Bilinear::with_rows(std::size_t rows) const {
  if (kind() == Kind::matrix) {
    MatrixSizes sizes = matrix_sizes();
    (sizes.left_transposed ? sizes.inner : sizes.rows) = rows;
    return matrix(1, sizes);
  }
  Convolution sizes = convolution_sizes();
  sizes.batch = static_cast<std::int64_t>(rows);
  return convolution(kind(), sizes);
}

void Bilinear::accumulate(Span out, ConstSpan left, ConstSpan right) const {
  if (kind() == Kind::elementwise) {
    multiply_add(out, left, right, out);
  } else if (kind() == Kind::matrix) {
    const auto count = static_cast<std::size_t>(matrix_count());
    for (std::size_t n = 0; n < count; ++n) {
      const auto nth = [&](auto span) { return span.slice(n * (span.size / count), span.size / count); };
      matrix_multiply_add(nth(out), nth(left), nth(right), matrix_sizes());
    }
  } else {
    convolve(kind(), convolution_sizes(), out, left, right);
  }
}

}  // namespace mpcnn
