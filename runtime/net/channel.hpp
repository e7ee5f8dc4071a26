#pragma once

#include <memory>

#include "runtime/base/bytes.hpp"
#include "runtime/base/error.hpp"

namespace mpcnn {

/// The most bytes in one message. Longer data goes in several, so a slow link still shows signs of life.
constexpr std::size_t max_message_bytes = std::size_t{1} << 20;

/// Bytes that nobody changes any more. Copies are cheap, so one message can go to many peers.
class Message {
 public:
  Message() = default;
  /// `owner` keeps `bytes` alive.
  Message(std::shared_ptr<const void> owner, ByteView bytes) : owner_(std::move(owner)), bytes_(bytes) {}
  explicit Message(Bytes bytes) {
    auto owner = std::make_shared<const Bytes>(std::move(bytes));
    bytes_ = *owner;
    owner_ = std::move(owner);
  }

  ByteView bytes() const { return bytes_; }
  std::size_t size() const { return bytes_.size(); }

 private:
  std::shared_ptr<const void> owner_;
  ByteView bytes_;
};

/// Private, authenticated, ordered links from one node to each of the others. The parties are the nodes 0 to
/// n - 1, and a dealer, if there is one, is node n. One thread uses a channel.
///
/// A call that waits throws Error: `peer_lost` if the peer is gone, `cheating` if it breaks the rules of the
/// link, and the peer's own kind of failure if a peer has called `abort`.
class Channel {
 public:
  virtual ~Channel() = default;

  virtual int self() const = 0;
  /// How messages name a node: "party 1", "the dealer".
  virtual std::string name(int node) const = 0;

  /// Queues 1 to `max_message_bytes` bytes. It never waits for the peer, so all may send before any receives.
  virtual void send(int peer, Message message) = 0;
  /// Waits until the peer has received all but a few megabytes of what was sent to it.
  /// A node that only sends calls this to keep its memory flat.
  virtual void wait_for_room(int peer) = 0;
  /// The peer's next message. Its length follows from the protocol, and any other counts as cheating.
  virtual Message receive(int peer, std::size_t size) = 0;

  /// Ends a run that went well. It returns when the peers have all that was sent to them.
  virtual void close() = 0;
  /// Ends a run that failed, and tells the peers the kind of failure and nothing more. It waits only briefly.
  virtual void abort(Failure kind) noexcept = 0;
};

}  // namespace mpcnn
