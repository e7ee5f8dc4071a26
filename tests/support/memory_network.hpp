#pragma once

#include <memory>
#include <vector>

#include "runtime/net/channel.hpp"

namespace mpcnn {

/// Channels between the threads of one process: one for each party, and then the dealer's if there is one.
///
/// They fail as real channels do. One that is destroyed without `close` or `abort` is a lost peer. What a
/// node has sent is delivered before its abort or loss is reported, and an abort or a loss ends a wait on any
/// peer. A wait that cannot end throws `peer_lost`: at once if every open channel is waiting, and otherwise
/// after a minute in which no node did anything.
std::vector<std::unique_ptr<Channel>> memory_network(int parties, bool dealer);

}  // namespace mpcnn
