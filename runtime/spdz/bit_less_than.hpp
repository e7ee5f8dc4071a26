#pragma once

#include "runtime/spdz/less_than.hpp"

namespace mpcnn {

/// BitLTC of the paper, after Catrina and de Hoogh (SCN 2010): two rounds, whatever the width.
///
/// Number the bits from the top, and let d_j = c_j XOR r_j and P_j = (1 + d_1) ... (1 + d_j). Then P_j -
/// P_(j-1) is 1 at the first bit that differs and even elsewhere, so the sum of (1 - c_j) (P_j - P_(j-1)) is
/// odd just if c < r.
class BitLessThan : public LessThan {
 public:
  /// Takes the material for `size` values of `width` bits each, of which the lowest is bit `lowest` of c.
  BitLessThan(Party& party, Supply& supply, std::size_t size, int lowest, int width);

  bool advance(ConstSpan c) override;
  Bits result(ConstSpan c) override;

 private:
  /// PreMulC: opens (1 + d_j) w_j for random units w_j. Both possible products were prepared, and c_j picks
  /// one, so whatever a cheater has done to c, the opening is a uniform unit.
  void open_factors(ConstSpan c);
  /// LSB: opens that sum under a whole-field mask.
  void open_sum(ConstSpan c);

  /// The material of `comparison_block` values or fewer, bit by bit from the top.
  struct Block {
    std::size_t first = 0, size = 0;
    Delivery unmask;   ///< 1 / (w_1 ... w_j)
    Delivery if_zero;  ///< (1 + r_j) w_j
    Delivery if_one;   ///< (2 - r_j) w_j
    Opened factors;
  };

  void read_bit(Span out, ConstSpan c, int j) const { extract_bits(out, c, lowest_ + width_ - 1 - j, 1); }

  Party& party_;
  int lowest_, width_;
  std::vector<Block> blocks_;
  Delivery sum_mask_, sum_mask_parity_;
  Opened sum_;
};

}  // namespace mpcnn
