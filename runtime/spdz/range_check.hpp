#pragma once

#include "runtime/spdz/input.hpp"

/// Makes sure that an input lies in its declared range, which a MAC does not. A comparison could not either,
/// since it takes its operand to be bounded.
///
/// The owner also inputs digits of x - low, with the weights 1, 2, 4, ... and a last one that makes the
/// largest sum high - low (Lipmaa, Asokan, Niemi; FC 2002). The parties open d d - d for each digit d, and
/// the weighted sum less x - low. All of these are 0 for an honest owner, whatever its values, and so tell
/// nothing.
namespace mpcnn {

struct RangeClaim {
  Element low, high;
  /// If it is not 0, each run of so many values must also add up to 1.
  std::size_t one_hot = 0;

  int digits(const Field& field) const;
  /// The values are checked so many at a time, in two exchanges each.
  std::size_t values_at_once(const Field& field) const;
  /// How many sums are opened for `count` values, beside the digits.
  std::size_t sums(std::size_t count) const { return count + (one_hot == 0 ? 0 : count / one_hot); }
};

/// Throws `cheating`, with `name` in the message, if the claim is false. An owner that forges the openings
/// instead fails the next MAC check.
void enforce_range(Party& party, Supply& supply, const Contribution& contribution, const MaskedInput& masked,
                   const RangeClaim& claim, const std::string& name);

}  // namespace mpcnn
