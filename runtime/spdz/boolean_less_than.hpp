#pragma once

#include <deque>

#include "runtime/spdz/comparison_tree.hpp"
#include "runtime/spdz/less_than.hpp"
#include "runtime/spdz/planes.hpp"

namespace mpcnn {

/// The comparison on shared bits, for an r that is shared both as a number and in binary (edaBits; Escudero,
/// Ghosh, Keller, Rachuri, Scholl; ePrint 2020/338). The bits are embedded in GF(2^64), after Cascudo and
/// Gundersen (TCC 2020).
///
/// Each digit of r comes one-hot, so comparing it with a public digit needs no opening. The digits merge
/// along a ComparisonTree by Beaver's method. Every word opens under a fresh uniform word, and its projection
/// is then a wire's bits under a mask that the dealer can compute.
class BooleanLessThan : public LessThan {
 public:
  static constexpr int digit_bits = 4;
  /// Some of the compared bits, counted from the lowest of them.
  struct Digit {
    int lowest = 0, bits = 0;
  };
  /// From the top.
  static std::vector<Digit> digits(int width);
  static ComparisonTree tree(int width) { return {width, digit_bits}; }
  /// One delivery of Boolean material. A pad has uniform words, and any other embeds bits.
  struct Need {
    std::size_t planes = 1;
    bool is_pad = false;
  };
  static std::vector<Need> needs(int width);

  BooleanLessThan(Party& party, Supply& supply, std::size_t size, int lowest, int width);

  bool advance(ConstSpan c) override;
  Bits result(ConstSpan c) override;

 private:
  /// Its bits are project(shared) XOR known XOR some products of masks, which only the dealer knows.
  struct Wire {
    Boolean shared;
    Plane known;
  };
  /// How some neighbouring bits of c compare with those of r.
  struct Verdict {
    Wire less, equal;
  };
  /// Its bits are those of `masked` XOR those that `mask` embeds.
  struct OpenedWire {
    OpenedWords words;
    Plane known;
    Boolean mask;

    Plane masked() const { return project(*words) ^ known; }
  };
  struct Merge {
    Wire high_less;
    OpenedWire high_equal, low_less, low_equal;
  };

  Boolean take();
  Wire empty_wire() const { return {Boolean::zeros(words_), Plane(words_)}; }
  OpenedWire open(Wire wire);
  OpenedWire open_factor(Wire wire);

  Verdict compare_digit(ConstSpan c, const Digit& digit);
  void begin_merges();
  void finish_merges();

  Party& party_;
  std::size_t words_;
  int lowest_, width_;
  std::deque<BooleanDelivery> material_;
  Delivery result_mask_;
  std::vector<Verdict> verdicts_;
  std::vector<Merge> merges_;
  OpenedWire result_;
};

}  // namespace mpcnn
