#include "vm/numbers.hpp"

#include <algorithm>
#include <numeric>

#include "runtime/crypto/hash.hpp"
#include "runtime/crypto/prg.hpp"

namespace mpcnn {
namespace {

void multiply_matrices(Numbers& out, const Bilinear& map, const Numbers& left, const Numbers& right) {
  const auto [rows, inner, columns, left_transposed, right_transposed] = map.matrix_sizes();
  for (std::size_t n = 0; n < static_cast<std::size_t>(map.matrix_count()); ++n)
    for (std::size_t i = 0; i < rows; ++i)
      for (std::size_t k = 0; k < inner; ++k) {
        const double factor = left[n * rows * inner + (left_transposed ? k * rows + i : i * inner + k)];
        for (std::size_t j = 0; j < columns; ++j)
          out[(n * rows + i) * columns + j] +=
              factor * right[n * inner * columns + (right_transposed ? j * inner + k : k * columns + j)];
      }
}

void convolve(Numbers& out, const Bilinear& map, const Numbers& left, const Numbers& right) {
  const Convolution c = map.convolution_sizes();
  const std::vector<std::int64_t> places = c.patch_places();
  const std::int64_t depth = c.patch_shape()[0], length = c.patch_shape()[1];
  for (std::int64_t plane = 0; plane < c.batch * c.filters; ++plane)
    for (std::int64_t i = 0; i < depth * length; ++i) {
      if (places[i] < 0) continue;
      const std::int64_t image = plane / c.filters * c.channels * c.height * c.width + places[i];
      const std::int64_t weight = plane % c.filters * depth + i / length;
      const std::int64_t result = plane * length + i % length;
      if (map.kind() == Bilinear::Kind::convolution)
        out[result] += left[image] * right[weight];
      else if (map.kind() == Bilinear::Kind::image_gradient)
        out[image] += left[result] * right[weight];
      else
        out[weight] += left[result] * right[image];
    }
}

}  // namespace

Numbers evaluate(Unary function, const Numbers& x) {
  Numbers out(x.size());
  for (std::size_t i = 0; i < x.size(); ++i) out[i] = evaluate(function, x[i]);
  return out;
}

Numbers evaluate(Binary function, const Numbers& x, const Numbers& y, std::size_t size) {
  Numbers out(size);
  for (std::size_t i = 0; i < size; ++i)
    out[i] = evaluate(function, x[x.size() == 1 ? 0 : i], y[y.size() == 1 ? 0 : i]);
  return out;
}

Numbers evaluate(const Bilinear& map, const Numbers& left, const Numbers& right) {
  if (map.kind() == Bilinear::Kind::elementwise) return evaluate(Binary::multiply, left, right, left.size());
  Numbers out(static_cast<std::size_t>(map.sizes()[2]));
  if (map.kind() == Bilinear::Kind::matrix)
    multiply_matrices(out, map, left, right);
  else
    convolve(out, map, left, right);
  return out;
}

Numbers uniform(const Draw& draw, std::size_t size) {
  const Digest digest = Hasher("mpcnn public randomness").add(draw.seed).add(draw.salt).digest();
  Bytes bytes(8 * size);
  Prg(seed_from(digest)).bytes(draw.pass, 0, bytes);
  ByteReader words(bytes, "random bytes");
  Numbers out(size);
  for (double& value : out) value = static_cast<double>(words.u64() >> 11) * 0x1p-53;
  return out;
}

Numbers permutation(const Draw& draw, std::size_t size) {
  const Numbers picks = uniform(draw, size);
  Numbers order(size);
  std::iota(order.begin(), order.end(), 0.0);
  for (std::size_t count = size; count > 1; --count) {
    const auto pick = static_cast<std::size_t>(picks[count - 1] * static_cast<double>(count));
    std::swap(order[count - 1], order[std::min(pick, count - 1)]);
  }
  return order;
}

}  // namespace mpcnn
