#pragma once

#include "runtime/field/kernels/block.hpp"

/// The general matrix product: the lanes hold neighbouring results of one row.
namespace mpcnn::kernels {

/// Limb `l` of entry (r, c) is `data[l * stride + r * row_step + c * column_step]`. One of the steps is 1.
template <typename B, typename Limb = const std::uint64_t>
struct Matrix {
  Limb* data;
  std::size_t stride;
  std::size_t row_step;
  std::size_t column_step;

  Matrix from(std::size_t row, std::size_t column) const {
    return {data + row * row_step + column * column_step, stride, row_step, column_step};
  }
  Matrix transposed() const { return {data, stride, column_step, row_step}; }
};

/// out += left * right.
template <typename B>
struct MatrixProduct {
  Matrix<B, std::uint64_t> out;
  Matrix<B> left;
  Matrix<B> right;
  std::size_t rows;
  std::size_t inner;
  std::size_t columns;

  MatrixProduct transposed() const {
    return {out.transposed(), right.transposed(), left.transposed(), columns, inner, rows};
  }
};

/// Copies `depth` rows of `count` columns into blocks, one for each row. The panel has room for `depth`
/// rounded up to a multiple of the width.
template <typename B>
[[gnu::flatten, gnu::noinline]] void load_panel(B* panel, const Matrix<B>& source, std::size_t depth,
                                                std::size_t count) {
  const Matrix<B> right = source;
  if (right.column_step == 1 || B::width == 1) {
    for (std::size_t k = 0; k < depth; ++k) panel[k] = B::load(right, k * right.row_step, count);
    return;
  }
  for_each_block<B>(depth, [&](std::size_t k, std::size_t length) {
    for (int l = 0; l < B::limbs; ++l) {
      typename B::Word square[B::width];
      for (std::size_t c = 0; c < B::width; ++c) {
        square[c] = B::Lanes::load(right.from(k, B::at_most(count - 1, c)).data + l * right.stride, length);
      }
      B::Lanes::transpose(square);
      for (std::size_t c = 0; c < B::width; ++c) panel[k + c].limb[l] = square[c];
    }
  });
}

/// Adds the first `count` lanes of a sum to the entries that start `out`'s first row.
template <typename B>
void add_to_row(const Matrix<B, std::uint64_t>& out, const Columns<B>& sum, std::size_t count) {
  if (out.column_step == 1 || B::width == 1) {
    const B result = reduce(sum, B::load(out, 0, count));
    for (int l = 0; l < B::limbs; ++l) B::Lanes::store(out.data + l * out.stride, result.limb[l], count);
    return;
  }
  std::uint64_t entries[B::limbs * B::width] = {};
  const Span row{nullptr, entries, B::width, count};
  for (std::size_t c = 0; c < count; ++c) {
    for (int l = 0; l < B::limbs; ++l) entries[l * B::width + c] = out.from(0, c).data[l * out.stride];
  }
  reduce(sum, B::load(row, 0, B::width)).store(row, 0, B::width);
  for (std::size_t c = 0; c < count; ++c) {
    for (int l = 0; l < B::limbs; ++l) out.from(0, c).data[l * out.stride] = entries[l * B::width + c];
  }
}

/// Multiplies a panel, which stands in for the right operand, by `Tile` rows at a time, and by smaller tiles
/// for the rows that remain.
template <typename B, int Tile>
[[gnu::flatten, gnu::noinline]] void multiply_panel(const MatrixProduct<B>& whole, const B* panel) {
  MatrixProduct<B> part = whole;
  for (; part.rows >= Tile; part.rows -= Tile) {
    for (int r = 0; r < Tile; ++r) {
      for (int l = 0; l < B::limbs; ++l) __builtin_prefetch(part.out.from(r, 0).data + l * part.out.stride);
    }
    typename B::Products sums[Tile] = {};
    for (std::size_t k = 0; k < part.inner; ++k) {
      const B right = panel[k];
      for (int r = 0; r < Tile; ++r) {
        sums[r].add(B::splat(part.left.from(r, k).data, part.left.stride).limb, right.limb);
      }
    }
    Columns<B> results[Tile];
    for (int r = 0; r < Tile; ++r) results[r] = columns_of<B>(sums[r]);
#pragma GCC unroll 1
    for (int r = 0; r < Tile; ++r) add_to_row(part.out.from(r, 0), results[r], part.columns);
    part.left = part.left.from(Tile, 0);
    part.out = part.out.from(Tile, 0);
  }
  if constexpr (Tile > 1) {
    if (part.rows > 0) multiply_panel<B, Tile / 2>(MatrixProduct<B>{part}, panel);
  }
}

/// A panel takes at most 32 KiB, to stay in the first-level cache.
template <typename B>
constexpr std::size_t panel_depth = max_products * 2 / B::limbs;
/// The band of the left operand that meets each panel takes at most 512 KiB, to stay in the second.
constexpr std::size_t band_rows = 128;

template <typename B>
void multiply_by_panels(const MatrixProduct<B>& all) {
  B panel[panel_depth<B>];
  for (std::size_t row = 0; row < all.rows; row += band_rows) {
    for (std::size_t k = 0; k < all.inner; k += panel_depth<B>) {
      for (std::size_t column = 0; column < all.columns; column += B::width) {
        const MatrixProduct<B> part{all.out.from(row, column),
                                    all.left.from(row, k),
                                    all.right.from(k, column),
                                    B::at_most(band_rows, all.rows - row),
                                    B::at_most(panel_depth<B>, all.inner - k),
                                    B::at_most(B::width, all.columns - column)};
        load_panel(panel, part.right, part.inner, part.columns);
        multiply_panel<B, B::Products::tile>(part, panel);
      }
    }
  }
}

/// A rough estimate of the time, in multiplications of one block.
template <typename B>
std::size_t cost_by_panels(const MatrixProduct<B>& all) {
  const std::size_t panels = (all.columns + B::width - 1) / B::width;
  const std::size_t reductions = (all.inner + panel_depth<B> - 1) / panel_depth<B>;
  const std::size_t loading = all.right.column_step == 1 ? all.inner / 2 : all.inner;
  return panels * (loading + all.rows * (all.inner + reductions * (all.out.column_step == 1 ? 4 : 16)));
}

}  // namespace mpcnn::kernels
