#pragma once

#include "runtime/spdz/party.hpp"
#include "runtime/spdz/supply.hpp"

namespace mpcnn {

/// Finds whether some bits of a public c, read as a number, are less than the same bits of a prepared mask r.
/// An implementation takes its material when it is made.
class LessThan {
 public:
  virtual ~LessThan() = default;

  /// Queues the next round's openings. Returns false, and queues nothing, once the result is there.
  virtual bool advance(ConstSpan c) = 0;
  /// c < r, XOR whatever bit the preprocessing has added to the last opening's mask.
  virtual Bits result(ConstSpan c) = 0;
};

}  // namespace mpcnn
