#pragma once

#include "runtime/crypto/hash.hpp"
#include "runtime/net/channel.hpp"

namespace mpcnn {

/// Something that all nodes must have alike.
struct Term {
  /// Completes "party 1 has ...": "another program".
  std::string difference;
  Digest digest{};
};

/// The first exchange of a run, before any secret moves. Each of `nodes` nodes shows the others its terms and
/// whether it is `ready`. Throws a fault that names every node that differs or is not ready.
///
/// Returns the run's identity, which hashes the terms and a fresh nonce from each node. The nodes compare it,
/// and a difference there is cheating.
Digest agree(Channel& channel, int nodes, const std::vector<Term>& terms, bool ready);

}  // namespace mpcnn
