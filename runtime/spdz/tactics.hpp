#pragma once

#include <cstdint>
#include <limits>

namespace mpcnn {

/// Where a run spends rounds to save bytes. The results are the same either way, and so is the bytecode; but
/// the parties and the preprocessing must all use the same tactics. The default takes the fewest rounds.
struct Tactics {
  static constexpr std::int64_t never = std::numeric_limits<std::int64_t>::max();

  /// A round of at least so many elements is opened in two steps. Each party adds up one slice of the shares,
  /// and sends the sums to the others. Its bytes then no longer grow with the number of parties.
  std::int64_t relay_from = never;
  /// A comparison of at least so many bits in all runs on shared bits, and not by the paper's BitLTC. It
  /// takes a few hundredths of the bytes and about two more rounds, and needs a source that makes Boolean
  /// material.
  std::int64_t boolean_from = never;
  /// Whether the other comparisons run on a tree of products in the field. That takes three times BitLTC's
  /// rounds, and half of its random bits and triples.
  bool field_trees = false;

  bool relays(int parties, std::int64_t elements) const { return parties > 2 && elements >= relay_from; }
  bool compares_in_bits(std::int64_t size, int width) const {
    return width > 0 && size * width >= boolean_from;
  }
};

/// A Boolean MAC can be forged with odds of 2^-63, so a program that asks for more security than that keeps
/// to the field.
constexpr std::int64_t boolean_if_secure(std::int64_t from, int security) {
  return security < 63 ? from : Tactics::never;
}

/// For links on which a round costs about as much as 100 kB.
constexpr Tactics tactics_for_bandwidth(int security) {
  return {.relay_from = 1 << 15, .boolean_from = boolean_if_secure(1 << 14, security)};
}

/// For links on which it costs as much as several megabytes.
constexpr Tactics tactics_for_latency(int security) {
  return {.boolean_from = boolean_if_secure(1 << 19, security)};
}

}  // namespace mpcnn
