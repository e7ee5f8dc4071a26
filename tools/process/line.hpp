#pragma once

#include <optional>

#include "runtime/base/bytes.hpp"
#include "runtime/base/error.hpp"

namespace mpcnn {

/// One end of the socket pair between a supervisor and a child. Both ends run the same program, so headers
/// travel as they lie in memory, and are trusted. What is sent after the other end has gone is dropped.
class Line {
 public:
  enum class Topic : std::uint32_t {
    note,
    exchange,      ///< A child's offer, or the supervisor's answer.
    result,        ///< The child has returned.
    own_error,     ///< The child has thrown. The body is the message.
    peer_aborted,  ///< The same, for a PeerAborted.
  };

  struct Packet {
    Topic topic;
    Failure failure;
    Bytes body;
  };

  /// Takes over a blocking stream socket.
  explicit Line(int socket) : socket_(socket) {}
  Line(const Line&) = delete;
  Line& operator=(const Line&) = delete;
  ~Line() { close(); }

  /// Waits until the kernel has the packet. It allocates nothing, so it can report a lack of memory.
  void send(Topic topic, ByteView body, Failure failure = Failure::fault) noexcept;
  /// Never waits. What the kernel has no room for goes first in the next `send` or `post`.
  void post(Topic topic, ByteView body);

  /// Waits for the next packet. There is none if the other end has gone, which closes this one.
  std::optional<Packet> receive();
  /// Like `receive`, but returns nothing instead of waiting.
  std::optional<Packet> try_receive();

  /// -1 once closed.
  int socket() const { return socket_; }
  bool is_open() const { return socket_ >= 0; }
  void close() noexcept;

 private:
  struct Header {
    Topic topic;
    Failure failure;
    std::uint64_t size;
  };

  std::size_t write(ByteView bytes, int flags) const noexcept;
  bool fill(std::span<std::uint8_t> buffer, std::size_t& filled, int flags);
  std::optional<Packet> read(int flags);

  int socket_;
  Bytes unsent_;
  /// The packet that is coming in.
  Header header_{};
  Bytes body_;
  std::size_t header_filled_ = 0, body_filled_ = 0;
};

}  // namespace mpcnn
