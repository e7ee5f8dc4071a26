#pragma once

#include "runtime/spdz/protocol.hpp"
#include "runtime/spdz/supply.hpp"

/// The protocols that open a shared z as c = z + r, with r uniform over the whole field. The sum wraps around
/// the prime with odds of |z| / p, which spoils that result but leaks nothing.
namespace mpcnn {

/// What to get from the opening.
struct Rounding {
  enum class Kind {
    /// t = z / 2^shift, rounded stochastically, as Masked. One round, and one element for each value.
    truncate,
    /// That t and whether t >= 0, or t > 0 if `strict`, given |t| < 2^width. It is the paper's GEZ.
    /// With BitLTC, three rounds and width + 2 elements.
    compare,
    /// z / 2^shift, rounded down exactly, as Shared. It costs what comparing `shift` bits does.
    floor,
  };

  Kind kind = Kind::truncate;
  int shift = 0;
  int width = 0;
  bool strict = false;
  /// For a comparison: whether it gives z itself, masked by r, in place of t.
  bool keeps_whole = false;

  /// The bits that the masked result loses.
  int dropped_bits() const { return keeps_whole ? 0 : shift; }
  /// The bits of c and r that are compared: how many, and the lowest.
  int compared_bits() const { return kind == Kind::compare ? width : kind == Kind::floor ? shift : 0; }
  int lowest_compared_bit() const { return kind == Kind::compare ? shift : 0; }
};

/// Each kind of Rounding fills the parts that it names.
struct Rounded {
  Masked truncated;
  Bits sign;
  Shared floor;
};

/// BitLTC works on this many values at a time, so that their bits stay in the cache.
constexpr std::size_t comparison_block = 512;

/// Whether r is drawn as one uniform element, whose shares need not be sent, and not built from bits. That
/// serves if none of its bits are needed, or if the source sees them, as one of Boolean material does.
bool draws_whole_mask(std::int64_t size, const Rounding& how, const Tactics& tactics);

/// What it opens for `size` values, exchange by exchange.
std::vector<Load> rounding_loads(std::int64_t size, const Rounding& how, const Tactics& tactics);

/// Takes its material from the supply at once. `out` must outlive the protocol. `owed` is what z's MACs lack.
Protocol round_shares(Party& party, Supply& supply, Shared z, Rounding how, Rounded& out, OwedMacs owed = {});

}  // namespace mpcnn
