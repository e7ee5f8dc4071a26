#pragma once

#include <array>
#include <memory>

#include "runtime/crypto/hash.hpp"
#include "runtime/spdz/boolean.hpp"
#include "runtime/spdz/shares.hpp"

namespace mpcnn {

/// What one round opens: each value, which is this party's share until the round is over, and its MAC shares.
struct Openings {
  struct OfElements {
    std::shared_ptr<Vector> values;
    Vector macs;
  };
  struct OfBits {
    std::shared_ptr<Plane> values;
    Boolean shares;
  };

  std::vector<OfElements> elements;
  std::vector<OfBits> bits;
};

/// The arithmetic of the MAC check: one random linear combination of all opened values, and the same one of
/// their MACs. Bits are combined a word at a time, as polynomials over GF(2), for each bit of the key apart.
class Ledger {
 public:
  Ledger(const Field& field, const KeyShare& key) : field_(field), key_(key) {}

  /// The coin must be tossed after the values were opened.
  void fold(const Openings& openings, const Digest& coin);
  /// The combination of the values. Parties that saw different ones differ in it, but for the odds of a
  /// forgery.
  Bytes values() const;

  /// This party's share of MACs - key * values. The ledger starts afresh.
  Bytes take_difference();
  static std::size_t difference_bytes(const Field& field);
  /// Whether the parties' differences are well formed and sum to 0, as they do if every opened value was
  /// right.
  bool balances(const std::vector<ByteView>& differences) const;

 private:
  const Field& field_;
  KeyShare key_;
  Element values_, macs_;
  /// For each plane.
  std::array<DoubleWord, boolean_planes> bits_{};
};

}  // namespace mpcnn
