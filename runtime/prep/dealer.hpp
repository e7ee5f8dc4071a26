#pragma once

#include "runtime/net/channel.hpp"
#include "runtime/prep/source.hpp"

namespace mpcnn {

/// The trusted dealer, as node `parties` of the channel. It knows every mask and the MAC key, so it must be
/// honest and collude with nobody. It receives nothing, and stays only a few megabytes ahead of the parties.
std::unique_ptr<Source> make_dealer(const Field& field, int parties, Channel& channel);

/// A party's end of the dealer's stream.
std::unique_ptr<Supply> make_dealt_supply(const Field& field, int parties, Channel& channel);

}  // namespace mpcnn
