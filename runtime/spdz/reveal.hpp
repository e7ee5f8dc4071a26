#pragma once

#include <optional>

#include "runtime/spdz/party.hpp"
#include "runtime/spdz/supply.hpp"

namespace mpcnn {

struct Release {
  Shared value;
  /// The one party that may learn it, or nothing for all.
  std::optional<int> recipient;
};

/// Checks, opens and checks again. The result for each release is absent unless this party may learn it.
///
/// A fresh sharing of 0 goes onto each value first, since the shares of a sum of inputs would tell more than
/// the sum. A value for one party also gets a mask that this party alone knows.
std::vector<Vector> reveal(Party& party, Supply& supply, std::vector<Release> releases);

/// What a party sends to each other one.
Traffic reveal_cost(const Field& field, int parties, const Tactics& tactics, std::int64_t elements);

}  // namespace mpcnn
