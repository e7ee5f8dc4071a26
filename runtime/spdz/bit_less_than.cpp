#include "runtime/spdz/bit_less_than.hpp"

#include "runtime/spdz/rounding.hpp"

namespace mpcnn {

BitLessThan::BitLessThan(Party& party, Supply& supply, std::size_t size, int lowest, int width)
    : party_(party), lowest_(lowest), width_(width) {
  for (std::size_t first = 0; first < size; first += comparison_block) {
    Block& block = blocks_.emplace_back();
    block.first = first;
    block.size = std::min(comparison_block, size - first);
    block.unmask = supply.next_random(block.size * width);
    block.if_zero = supply.next(block.size * width);
    block.if_one = supply.next(block.size * width);
  }
  sum_mask_ = supply.next(size);
  sum_mask_parity_ = supply.next(size);
}

bool BitLessThan::advance(ConstSpan c) {
  if (sum_) return false;
  if (blocks_[0].factors)
    open_sum(c);
  else
    open_factors(c);
  return true;
}

void BitLessThan::open_factors(ConstSpan c) {
  for (Block& block : blocks_) {
    Shared factors = block.if_zero.expand();
    const Shared if_one = block.if_one.expand();
    Vector bit(party_.field(), block.size);
    for (int j = 0; j < width_; ++j) {
      read_bit(bit, c.slice(block.first, block.size), j);
      for (const auto part : share_parts) {
        const Span row = (factors.*part).slice(j * block.size, block.size);
        select(row, bit, (if_one.*part).slice(j * block.size, block.size), row);
      }
    }
    block.factors = party_.open(std::move(factors));
  }
}

void BitLessThan::open_sum(ConstSpan c) {
  // Ordered by P_j, the sum is that of (c_(j+1) - c_j) P_j, with a last bit of 1, less the public 1 - c_1.
  const Field& field = party_.field();
  const Element one = field.from_integer(1);
  Shared sum = sum_mask_.expand();
  for (Block& block : blocks_) {
    const Shared unmask = block.unmask.expand();
    const ConstSpan number = c.slice(block.first, block.size);
    Vector product(field, block.size), weight(field, block.size);
    Vector bit(field, block.size), next_bit(field, block.size);
    fill(product, one);
    read_bit(bit, number, 0);
    for (int j = 0; j < width_; ++j) {
      multiply(product, product, block.factors->slice(j * block.size, block.size));
      if (j + 1 < width_)
        read_bit(next_bit, number, j + 1);
      else
        fill(next_bit, one);
      subtract(weight, next_bit, bit);
      multiply(weight, weight, product);
      for (const auto part : share_parts) {
        const Span total = (sum.*part).slice(block.first, block.size);
        multiply_add(total, weight, (unmask.*part).slice(j * block.size, block.size), total);
      }
      std::swap(bit, next_bit);
    }
    block.factors.reset();
  }
  sum_ = party_.open(std::move(sum));
}

Bits BitLessThan::result(ConstSpan c) {
  Vector parity(party_.field(), c.size);
  read_bit(parity, c, 0);
  add(parity, parity, *sum_);
  add(parity, parity, party_.field().from_integer(-1));
  extract_bits(parity, parity, 0, 1);
  return {std::move(parity), sum_mask_parity_.expand()};
}

}  // namespace mpcnn
