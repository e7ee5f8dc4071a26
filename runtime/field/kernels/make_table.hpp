#pragma once

#include "runtime/field/kernels/conversions.hpp"
#include "runtime/field/kernels/elementwise.hpp"
#include "runtime/field/kernels/matrix.hpp"
#include "runtime/field/kernels/sparse.hpp"

namespace mpcnn::kernels {

template <typename B>
constexpr KernelTable block_table{
    .add = add<B>,
    .subtract = subtract<B>,
    .negate = negate<B>,
    .multiply = multiply<B>,
    .fill = fill<B>,
    .add_element = add_element<B>,
    .multiply_element = multiply_element<B>,
    .multiply_add = multiply_add<B>,
    .multiply_subtract = multiply_subtract<B>,
    .sum = sum<B>,
    .dot = dot<B>,
    .extract_bits = extract_bits<B>,
    .select = select<B>,
    .matrix_multiply_add = matrix_multiply_add<B>,
    .sparse_multiply_add = sparse_product_if_any<B>(),
    .pack = pack<B>,
    .unpack = unpack<B, false>,
    .unpack_add = unpack<B, true>,
    .encode = encode<B>,
    .decode = decode<B>,
    .extremes = extremes<B>,
};

/// Every loop, compiled for one set of lanes.
template <typename Lanes>
const KernelTable& make_table(int limbs) {
  return limbs == 2 ? block_table<Block<Lanes, 2>> : block_table<Block<Lanes, 4>>;
}

}  // namespace mpcnn::kernels
