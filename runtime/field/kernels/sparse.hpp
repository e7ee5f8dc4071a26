#pragma once

#include "runtime/field/kernels/matrix_digits.hpp"

/// The sparse product, for lanes that multiply digits. The lanes hold one entry of several items, so each
/// element is split into its terms once, however many taps read it.
namespace mpcnn::kernels {

/// The terms of each row stand together.
template <typename B>
[[gnu::flatten, gnu::noinline]] void load_all_terms(typename B::Word* words, const Matrix<B>& source,
                                                    std::size_t depth, std::size_t count) {
  for (std::size_t k = 0; k < depth; k += Strip<B>::max_depth)
    load_terms(words + k * Strip<B>::terms, 1, Strip<B>::terms, source.from(k, 0),
               B::at_most(Strip<B>::max_depth, depth - k), count);
}

template <typename B>
[[gnu::flatten, gnu::noinline]] void multiply_taps(const MatrixProduct<B>& part, const SparseTerm* taps,
                                                   const typename B::Word* left, std::size_t left_half,
                                                   const typename B::Word* right) {
  constexpr std::size_t terms = Strip<B>::terms;
  multiply_terms<B, 2>(
      part, [&](int term, std::size_t k) { return left + term + taps[k].left * terms; }, left_half,
      [&](int term, std::size_t k) { return right + term + taps[k].right * terms; });
}

/// For a block's width of rows and of columns, from column `first` on, and a strip's width of items. `out`
/// has the first row of each item.
template <typename B>
void multiply_sparse_tile(const Matrix<B, std::uint64_t>& out, const SparseSizes& sizes, std::size_t first,
                          const typename B::Word* left, std::size_t left_half,
                          const typename B::Word* right) {
  constexpr std::size_t items = Strip<B>::width, row_size = B::width * items, size = B::width * row_size;
  const std::size_t columns = B::at_most(B::width, sizes.columns - first);
  std::uint64_t entries[B::limbs * size] = {};
  for (std::size_t c = 0; c < columns; ++c) {
    const std::size_t end = sizes.starts[first + c + 1];
    for (std::size_t tap = sizes.starts[first + c]; tap < end; tap += Strip<B>::max_depth) {
      const MatrixProduct<B> part{.out = {entries + c * items, size, row_size, 1},
                                  .rows = sizes.rows,
                                  .inner = B::at_most(Strip<B>::max_depth, end - tap),
                                  .columns = items};
      multiply_taps(part, sizes.taps + tap, left, left_half, right);
    }
  }
  for (std::size_t r = 0; r < sizes.rows; ++r) {
    B sums[items];
    load_panel(sums, Matrix<B>{entries + r * row_size, size, 1, items}, items, B::width);
    for (std::size_t item = 0; item < sizes.items; ++item) {
      const Span run{nullptr, out.from(item, r * sizes.columns + first).data, out.stride, columns};
      reduce_once(B::load(run, 0, columns) + sums[item]).store(run, 0, columns);
    }
  }
}

template <typename B>
void sparse_multiply_add(Span out, ConstSpan left, ConstSpan right, const SparseSizes& all, void* scratch) {
  constexpr std::size_t width = Strip<B>::width, terms = Strip<B>::terms;
  static_assert(terms * sizeof(typename B::Word) <= sparse_scratch_bytes(B::limbs) && width == sparse_width);
  auto* const rights = static_cast<typename B::Word*>(scratch);
  auto* const lefts = rights + all.right_length * terms;
  for (std::size_t row = 0; row < all.rows; row += width)
    load_all_terms<B>(lefts + row / width * all.left_length * terms,
                      {left.data + row * all.left_length, left.stride, 1, all.left_length}, all.left_length,
                      B::at_most(width, all.rows - row));

  const Matrix<B, std::uint64_t> results{out.data, out.stride, all.rows * all.columns, 1};
  SparseSizes part = all;
  for (std::size_t item = 0; item < all.items; item += width) {
    part.items = B::at_most(width, all.items - item);
    load_all_terms<B>(rights, {right.data + item * all.right_length, right.stride, 1, all.right_length},
                      all.right_length, part.items);
    for (std::size_t row = 0; row < all.rows; row += B::width) {
      part.rows = B::at_most(B::width, all.rows - row);
      for (std::size_t column = 0; column < all.columns; column += B::width)
        multiply_sparse_tile<B>(results.from(item, row * all.columns), part, column,
                                lefts + row / width * all.left_length * terms, row / B::width % 2, rights);
    }
  }
}

template <typename B>
constexpr decltype(KernelTable::sparse_multiply_add) sparse_product_if_any() {
  if constexpr (MultipliesDigits<typename B::Lanes>) return sparse_multiply_add<B>;
  return nullptr;
}

}  // namespace mpcnn::kernels
