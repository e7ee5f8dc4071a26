#pragma once

#include "runtime/field/kernels/matrix_panels.hpp"

/// The matrix product for few results of many terms: the lanes hold neighbouring terms of one result.
namespace mpcnn::kernels {

/// For a tile of results, the sums in each lane of `depth` products. The terms of result `t` start at
/// lefts[t] and rights[t]. The columns come out small enough that all their lanes can be added up.
template <typename B>
[[gnu::flatten, gnu::noinline]] void dot_tile(Columns<B>* results, const Matrix<B>* lefts,
                                              const Matrix<B>* rights, std::size_t depth) {
  constexpr int tile = B::Products::tile;
  typename B::Products sums[tile] = {};
  const std::size_t left_stride = lefts->stride;
  const std::size_t right_stride = rights->stride;
  for_each_block<B>(depth, [&](std::size_t k, std::size_t count) {
    for (int t = 0; t < tile; ++t) {
      const ConstSpan left{nullptr, lefts[t].data, left_stride, depth};
      const ConstSpan right{nullptr, rights[t].data, right_stride, depth};
      sums[t].add(B::load(left, k, count).limb, B::load(right, k, count).limb);
    }
  });
  for (int t = 0; t < tile; ++t) {
    Columns<B> x = columns_of<B>(sums[t]);
    for (int k = 1; k < 2 * B::limbs; ++k) {
      x.column[k] += x.column[k - 1] >> limb_bits;
      x.column[k - 1] &= limb_mask;
    }
    results[t] = x;
  }
}

/// Lane `i` of the result is the sum of all lanes of parts[i].
template <typename B>
Columns<B> add_lanes(const Columns<B>* parts) {
  Columns<B> total{};
  for (int k = 0; k < 2 * B::limbs; ++k) {
    typename B::Word square[B::width];
    for (std::size_t i = 0; i < B::width; ++i) square[i] = parts[i].column[k];
    B::Lanes::transpose(square);
    for (const auto& word : square) total.column[k] += word;
  }
  return total;
}

/// For operands that are both contiguous along the inner axis. It takes the results in the order of memory,
/// a block at a time, across the ends of rows.
template <typename B>
[[gnu::flatten, gnu::noinline]] void multiply_by_dots(const MatrixProduct<B>& all) {
  constexpr std::size_t run = max_products * B::width;
  const std::size_t size = all.rows * all.columns;
  const Span out{nullptr, all.out.data, all.out.stride, size};
  Columns<B> parts[B::width] = {};
  for (std::size_t k = 0; k < all.inner; k += run) {
    std::size_t row = 0;
    std::size_t column = 0;
    for (std::size_t index = 0; index < size; index += B::width) {
      Matrix<B> lefts[B::width];
      Matrix<B> rights[B::width];
      for (std::size_t i = 0; i < B::width; ++i) {
        lefts[i] = all.left.from(B::at_most(all.rows - 1, row), k);
        rights[i] = all.right.from(k, column);
        if (++column == all.columns) {
          column = 0;
          ++row;
        }
      }
      const std::size_t count = B::at_most(B::width, size - index);
      for (std::size_t i = 0; i < count; i += B::Products::tile) {
        dot_tile(parts + i, lefts + i, rights + i, B::at_most(run, all.inner - k));
      }
      reduce(add_lanes(parts), B::load(out, index, count)).store(out, index, count);
    }
  }
}

/// In the units of `cost_by_panels`.
template <typename B>
std::size_t cost_by_dots(const MatrixProduct<B>& all) {
  const std::size_t blocks = (all.inner + B::width - 1) / B::width;
  return all.rows * all.columns * (blocks + blocks / 8 + 5);
}

}  // namespace mpcnn::kernels
