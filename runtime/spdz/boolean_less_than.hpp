#pragma once

#include <deque>

#include "runtime/spdz/less_than.hpp"

namespace mpcnn {

/// The shape of the circuit that compares `width` bits. From the top, each two bits make a digit. Neighbours
/// then merge level by level, and an odd one out waits at the low end.
struct ComparisonTree {
  struct Level {
    int merges = 0;
    /// Nobody asks whether the lowest digits are equal, so their merge is one product and not two.
    bool reaches_lowest = false;
    int products() const { return 2 * merges - (reaches_lowest ? 1 : 0); }
    int openings() const { return merges + products(); }
  };

  explicit ComparisonTree(int width);

  std::vector<Level> levels;
};

/// The comparison on shared bits, for an r that is shared both as a number and bit by bit (edaBits; Escudero,
/// Ghosh, Keller, Rachuri, Scholl; ePrint 2020/338). A digit needs no opening, since the product of its two
/// bits was prepared. A merge is Beaver's product over GF(2), and the result opens under a bit that is shared
/// in the field too. So every opening is under a fresh uniform bit.
class BooleanLessThan : public LessThan {
 public:
  BooleanLessThan(Party& party, Supply& supply, std::size_t size, int lowest, int width);

  bool advance(ConstSpan c) override;
  Bits result(ConstSpan c) override;

 private:
  /// How some neighbouring bits of c compare with those of r.
  struct Verdict {
    Boolean less, equal;
  };
  struct MaskedBit {
    OpenedBits opened;
    Boolean mask;
  };
  /// less = high.less XOR (high.equal AND low.less), and equal = high.equal AND low.equal.
  struct Merge {
    Boolean high_less;
    MaskedBit high_equal, low_less, low_equal;
  };

  Boolean take();
  void add_public(Boolean& a, const Plane& value) const;
  MaskedBit open_masked(Boolean value);
  Boolean product(const MaskedBit& a, const MaskedBit& b);

  void compare_digits(ConstSpan c);
  void begin_merges();
  void finish_merges();

  Party& party_;
  int lowest_, width_;
  std::deque<BooleanDelivery> material_;
  Delivery result_mask_;
  std::vector<Verdict> verdicts_;
  std::vector<Merge> merges_;
  OpenedBits result_;
};

}  // namespace mpcnn
