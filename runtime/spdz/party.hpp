#pragma once

#include <memory>
#include <vector>

#include "runtime/crypto/hash.hpp"
#include "runtime/net/channel.hpp"
#include "runtime/spdz/shares.hpp"

namespace mpcnn {

/// The payload of the online phase, as one party sends it.
struct Traffic {
  std::int64_t rounds = 0;
  std::int64_t bytes = 0;
};

/// Values that all parties are opening. They are there after the next round, and unchecked until
/// Party::check has passed.
using Opened = std::shared_ptr<const Vector>;

/// One party's end of SPDZ: the only way to open a value, and the MAC check that covers every opening.
///
/// The check is MACCheck of Damgard et al. (ePrint 2012/642), folded as the run goes. Each round's message
/// commits to a seed and the next one opens it, so a round's coefficients are drawn after its openings, at
/// no cost in rounds. A party then keeps two field elements for all that it has opened.
class Party {
 public:
  /// `run` is the same for all parties of this run, and differs from that of any other.
  Party(const Field& field, int parties, Channel& channel, const Element& key_share, const Digest& run);

  const Field& field() const { return field_; }
  int self() const { return channel_.self(); }
  int parties() const { return parties_; }
  std::string name(int party) const { return channel_.name(party); }
  const KeyShare& key() const { return key_; }
  const Traffic& traffic() const { return traffic_; }

  /// Queues shares for the next round. They must hide the value and be fresh, since every party sees them.
  Opened open(Shared shares);
  /// One round, which opens all that is queued.
  void exchange();
  /// Three rounds. Throws `cheating` unless everything opened or announced so far is right, and was the same
  /// for all parties. After a failure the MAC key counts as known, and the Party refuses all further work.
  void check();

  /// One round in which each party tells all the others something. `mine` goes out, and `sizes[p]` are the
  /// sizes of party p's messages. Returns everyone's messages; the next check compares them among parties.
  std::vector<std::vector<Message>> announce(const std::vector<Message>& mine,
                                             const std::vector<std::vector<std::size_t>>& sizes);

  /// What a party sends to each other one.
  static Traffic exchange_cost(const Field& field, std::int64_t elements);
  static Traffic check_cost(const Field& field);

 private:
  struct Opening {
    std::shared_ptr<Vector> values;
    Vector macs;
  };

  void begin_round();
  void send_to_all(const Message& message);
  /// One round of short messages of one size. The result has this party's own too.
  std::vector<Bytes> swap(const Bytes& mine);
  Digest commitment(std::string_view purpose, std::int64_t round, int party, ByteView opening) const;

  Bytes next_coin_trailer();
  void toss_coin(const std::vector<Bytes>& trailers);
  void fold(const Digest& coin);

  const Field& field_;
  int parties_;
  Channel& channel_;
  KeyShare key_;
  Digest run_;
  Traffic traffic_;
  bool retired_ = false;

  std::vector<Opening> queued_;
  /// The last round's openings, which wait for their coefficients.
  std::vector<Opening> unfolded_;
  Element folded_values_, folded_macs_;

  Bytes coin_opening_;
  std::vector<Digest> coin_commitments_;
  std::int64_t coin_round_ = 0;
  /// All that the parties must have seen alike: announcements, coins and the folded values.
  Hasher transcript_;
};

}  // namespace mpcnn
