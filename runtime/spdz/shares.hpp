#pragma once

#include <array>

#include "runtime/field/arithmetic.hpp"

/// The forms that a secret tensor takes. Whoever lacks a part leaves that Vector absent, and the functions
/// here skip it: a dealer has masks but no MACs, and a run in the clear has no masks.
namespace mpcnn {

/// Additive shares of x and of its MAC, key * x, as in SPDZ (Damgard, Pastro, Smart, Zakarias; ePrint
/// 2011/535).
struct Shared {
  Vector value;
  Vector mac;

  std::size_t size() const { return value.size(); }
};

/// For loops that do the same to values and MACs.
constexpr std::array<Vector Shared::*, 2> share_parts{&Shared::value, &Shared::mac};

/// x = opened + mask. Everyone knows `opened`, and the preprocessing knows which mask this is.
struct Masked {
  Vector opened;
  Shared mask;
};

/// x = opened XOR mask, where each is 0 or 1.
struct Bits {
  Vector opened;
  Shared mask;
};

/// Zeros, in the parts that `like` has.
Shared zeros_like(const Shared& like, std::size_t size);
Shared copy_of(const Shared& a, std::size_t first, std::size_t count);
Shared copy_of(const Shared& a);
/// Writes `a` into `out`, from element `first` on.
void paste(Shared& out, std::size_t first, const Shared& a);

Shared& operator+=(Shared& a, const Shared& b);
Shared& operator-=(Shared& a, const Shared& b);
Shared& operator*=(Shared& a, const Element& factor);

/// One party's share of the MAC key, which is all that it needs to share public values.
struct KeyShare {
  Element share;
  /// One party holds a public value whole, and the others hold 0.
  bool holds_constants = false;
  /// Its share of the key of Boolean shares.
  std::uint64_t boolean = 0;

  void add_public(Shared& a, ConstSpan value) const;
};

/// [x], from the other forms. Nothing is sent.
Shared share(const KeyShare& key, ConstSpan value);
Shared share(const KeyShare& key, const Masked& x);
Shared share(const KeyShare& key, const Bits& x);

}  // namespace mpcnn
