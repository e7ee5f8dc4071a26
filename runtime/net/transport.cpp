#include "runtime/net/transport.hpp"

#include <poll.h>

#include <algorithm>
#include <charconv>
#include <cstdlib>
#include <cstring>
#include <optional>
#include <set>
#include <utility>
#include <zmq.hpp>

#include "runtime/net/wire.hpp"

namespace mpcnn {
namespace {

using Clock = std::chrono::steady_clock;
using std::chrono::milliseconds;

/// How long a closing socket tries to deliver its last frames.
constexpr milliseconds linger{2000};
/// A peer's last frames may still be coming in when the connection to it ends. They are complete when its own
/// connection ends too; if that stays open, this long without a frame settles it.
constexpr milliseconds last_frame_wait{2000};
/// A queue learns of free room only every half of its limit. Honest peers must never fill one, because a full
/// queue stops heartbeats.
constexpr int queue_limit = 2 * wire::max_frames_under_way + 16;
/// ZeroMQ's limit on a frame applies before decryption, so it includes CURVE's header, tag and flags.
constexpr std::int64_t curve_overhead = 33;
/// A listener sends nothing but its side of the handshake and answers to heartbeats.
constexpr std::int64_t max_command_bytes = 1024;

/// Calls ZeroMQ until no signal interrupts it.
template <typename Call>
auto retry(Call call) {
  for (;;) {
    try {
      return call();
    } catch (const zmq::error_t& error) {
      if (error.num() != EINTR) throw;
    }
  }
}

bool try_receive(zmq::socket_t& socket, zmq::message_t& message) {
  return retry([&] { return socket.recv(message, zmq::recv_flags::dontwait).has_value(); });
}

bool try_send(zmq::socket_t& socket, zmq::message_t& message) {
  return retry([&] { return socket.send(message, zmq::send_flags::dontwait).has_value(); });
}

/// The parts of the next message, or none if no message is there.
std::vector<std::string> try_receive_parts(zmq::socket_t& socket) {
  std::vector<std::string> parts;
  for (zmq::message_t part; try_receive(socket, part);) {
    parts.push_back(part.to_string());
    if (!part.more()) break;
  }
  return parts;
}

void set_key(zmq::socket_t& socket, int option, const LinkKey& key) {
  if (zmq_setsockopt(socket.handle(), option, key.data(), key.size()) != 0) throw zmq::error_t();
}

int clamped(milliseconds time) {
  return static_cast<int>(std::clamp<std::int64_t>(time.count(), 1, 1 << 30));
}

/// ZeroMQ allocates and frees several buffers for each frame. glibc hands such memory straight back to the
/// kernel, and faulting it in again takes a quarter of a transfer's time. Once it has seen a large block
/// freed, it keeps up to twice that much. Unlike mallopt, this leaves alone any limits that the program has
/// set.
void keep_freed_frames_mapped() {
  void* volatile block = std::malloc(2 * wire::window_bytes);
  std::free(block);
}

/// Throws unless `address` ends in a port. ZeroMQ would take 70000 or "70x" for some other port.
void check_port(std::string_view address, std::string_view action) {
  const std::size_t colon = address.rfind(':');
  const std::string_view digits = colon == std::string_view::npos ? "" : address.substr(colon + 1);
  std::uint16_t port = 0;
  const char* end = std::from_chars(digits.data(), digits.data() + digits.size(), port).ptr;
  if (port == 0 || end != digits.data() + digits.size()) {
    fail("cannot {} {}: write the address as HOST:PORT, with a port from 1 to 65535", action,
         printable(address));
  }
}

/// A socket, and the events of its connections.
class WatchedSocket {
 public:
  struct Event {
    int type;
    int descriptor;
  };

  WatchedSocket(zmq::context_t& context, zmq::socket_type type, const std::string& name, int events)
      : socket(context, type), monitor(context, zmq::socket_type::pair) {
    socket.set(zmq::sockopt::linger, 0);
    monitor.set(zmq::sockopt::linger, 0);
    // A full queue of events would block the thread that moves all frames.
    monitor.set(zmq::sockopt::rcvhwm, 0);
    const std::string endpoint = "inproc://events-" + name;
    retry([&] {
      if (zmq_socket_monitor(socket.handle(), endpoint.c_str(), events) != 0) throw zmq::error_t();
    });
    retry([&] { monitor.connect(endpoint); });
  }

  /// An event with nobody to read it would block that thread too.
  ~WatchedSocket() { zmq_socket_monitor(socket.handle(), nullptr, 0); }

  std::optional<Event> next_event() {
    const std::vector<std::string> parts = try_receive_parts(monitor);
    if (parts.empty()) return std::nullopt;
    std::uint16_t type = 0;
    std::int32_t value = 0;
    std::memcpy(&type, parts[0].data(), sizeof type);
    std::memcpy(&value, parts[0].data() + sizeof type, sizeof value);
    return Event{type, value};
  }

  zmq::socket_t socket;
  zmq::socket_t monitor;
};

struct Peer {
  LinkKey key{};
  Contact contact = Contact::none;
  /// Null for the node itself, and once the connection has ended.
  std::unique_ptr<WatchedSocket> outgoing;
  /// The descriptor of the connection from the peer, known from its first frame.
  std::optional<int> incoming;
  /// Set when the connection to the peer has ended.
  std::optional<Clock::time_point> lost_at;
};

}  // namespace

class Transport::Sockets {
 public:
  Sockets(const Identity& own_identity, const std::string& local_address)
      : identity(own_identity),
        zap_(context, zmq::socket_type::rep),
        listener_(context, zmq::socket_type::pull, "listener", ZMQ_EVENT_ACCEPTED | ZMQ_EVENT_DISCONNECTED) {
    // Without a handler at this address, CURVE accepts any key.
    zap_.set(zmq::sockopt::linger, 0);
    retry([&] { zap_.bind("inproc://zeromq.zap.01"); });

    zmq::socket_t& socket = listener_.socket;
    socket.set(zmq::sockopt::zap_domain, "mpcnn");
    socket.set(zmq::sockopt::curve_server, true);
    set_key(socket, ZMQ_CURVE_SECRETKEY, identity.secret_key);
    socket.set(zmq::sockopt::maxmsgsize, std::int64_t{wire::max_frame_bytes} + curve_overhead);
    socket.set(zmq::sockopt::rcvhwm, queue_limit);
    socket.set(zmq::sockopt::ipv6, local_address.starts_with('['));
    const bool has_port = local_address.find(':') != std::string::npos && !local_address.ends_with(']');
    if (has_port) check_port(local_address, "listen on");
    retry([&] { socket.bind("tcp://" + local_address + (has_port ? "" : ":*")); });
    address = socket.get(zmq::sockopt::last_endpoint).substr(std::strlen("tcp://"));
  }

  void dial(Peer& peer, const std::string& peer_address, milliseconds silence) {
    constexpr int events =
        ZMQ_EVENT_HANDSHAKE_SUCCEEDED | ZMQ_EVENT_HANDSHAKE_FAILED_AUTH | ZMQ_EVENT_DISCONNECTED;
    peer.outgoing = std::make_unique<WatchedSocket>(context, zmq::socket_type::push,
                                                    std::to_string(&peer - peers.data()), events);
    zmq::socket_t& socket = peer.outgoing->socket;
    set_key(socket, ZMQ_CURVE_SERVERKEY, peer.key);
    set_key(socket, ZMQ_CURVE_PUBLICKEY, identity.public_key);
    set_key(socket, ZMQ_CURVE_SECRETKEY, identity.secret_key);
    socket.set(zmq::sockopt::maxmsgsize, max_command_bytes);
    socket.set(zmq::sockopt::sndhwm, queue_limit);
    socket.set(zmq::sockopt::reconnect_ivl, 50);
    socket.set(zmq::sockopt::reconnect_ivl_max, 1000);
    // The peer's ZeroMQ thread answers heartbeats while the peer computes. None is sent while TCP is stuck on
    // earlier data, so TCP gets the same time limit.
    socket.set(zmq::sockopt::heartbeat_ivl, clamped(std::min(silence / 4, milliseconds{5000})));
    socket.set(zmq::sockopt::heartbeat_timeout, clamped(silence));
    socket.set(zmq::sockopt::tcp_maxrt, clamped(silence));
    socket.set(zmq::sockopt::ipv6, peer_address.starts_with('['));
    retry([&] { socket.connect("tcp://" + peer_address); });
  }

  static void send(Peer& peer, ByteView body, ByteView trailer) {
    if (!peer.outgoing) return;
    zmq::message_t frame(body.size() + trailer.size());
    std::copy(trailer.begin(), trailer.end(),
              std::copy(body.begin(), body.end(), frame.data<std::uint8_t>()));
    zmq::socket_t& socket = peer.outgoing->socket;
    if (try_send(socket, frame)) return;
    // The socket's idea of its queue may be stale, and asking for its state refreshes it. A queue that is
    // still full means a connection that has ended, or a peer that gives credit for frames it does not read.
    retry([&] { return socket.get(zmq::sockopt::events); });
    if (!try_send(socket, frame) && peer.contact == Contact::made) hang_up(peer);
  }

  static void hang_up(Peer& peer) {
    if (!peer.outgoing) return;
    peer.outgoing->socket.set(zmq::sockopt::linger, 0);
    peer.outgoing.reset();
    peer.lost_at = Clock::now() + last_frame_wait;
  }

  /// A socket's descriptor signals news only once the socket has been read until it was empty. In return, and
  /// unlike zmq_poll, this makes no system calls for the sockets that have none.
  void poll(milliseconds patience, const OnFrame& on_frame) {
    const bool first = std::exchange(first_poll_, false);
    const std::vector<pollfd> ready = wait(first ? milliseconds{0} : patience);
    const auto has_news = [&](std::size_t index) { return first || ready[index].revents != 0; };
    const Clock::time_point now = Clock::now();

    for (std::size_t i = 0; i < peers.size(); ++i) {
      if (has_news(first_peer_slot + i)) read_dialling_events(peers[i]);
    }
    if (has_news(events_slot)) read_listener_events();
    // Frames are read after events, so that a connection's frames are all in when its end is reported.
    if (has_news(frames_slot) || has_news(events_slot)) read_frames(on_frame);
    if (has_news(zap_slot)) answer_handshakes();
    for (Peer& peer : peers) {
      if (peer.lost_at && *peer.lost_at <= now) lose(peer);
    }
  }

  Identity identity;
  std::string address;
  /// Before every socket, since it can end only when they have closed.
  zmq::context_t context;
  /// By node.
  std::vector<Peer> peers;

 private:
  enum Slot : std::size_t { frames_slot, events_slot, zap_slot, first_peer_slot };

  std::vector<pollfd> wait(milliseconds patience) {
    std::vector<pollfd> slots;
    slots.reserve(first_peer_slot + peers.size());
    for (zmq::socket_t* socket : {&listener_.socket, &listener_.monitor, &zap_}) {
      slots.push_back({socket->get(zmq::sockopt::fd), POLLIN});
    }
    for (const Peer& peer : peers) {
      slots.push_back({peer.outgoing ? peer.outgoing->monitor.get(zmq::sockopt::fd) : -1, POLLIN});
      if (peer.lost_at)
        patience = std::min(patience, std::chrono::ceil<milliseconds>(*peer.lost_at - Clock::now()));
    }
    if (::poll(slots.data(), slots.size(), patience.count() > 0 ? clamped(patience) : 0) < 0 &&
        errno != EINTR) {
      throw zmq::error_t();
    }
    return slots;
  }

  static void lose(Peer& peer) {
    hang_up(peer);
    peer.lost_at.reset();
    if (peer.contact != Contact::refused) peer.contact = Contact::lost;
  }

  static void read_dialling_events(Peer& peer) {
    while (peer.outgoing) {
      const auto event = peer.outgoing->next_event();
      if (!event) return;
      if (event->type == ZMQ_EVENT_HANDSHAKE_SUCCEEDED) {
        peer.contact = Contact::made;
        peer.outgoing->socket.set(zmq::sockopt::linger, clamped(linger));
      } else if (peer.contact == Contact::made) {
        hang_up(peer);
      } else if (event->type == ZMQ_EVENT_HANDSHAKE_FAILED_AUTH) {
        peer.contact = Contact::refused;
        lose(peer);
      } else {
        peer.contact = Contact::unproven;
      }
    }
  }

  void read_listener_events() {
    while (const auto event = listener_.next_event()) {
      if (event->type == ZMQ_EVENT_ACCEPTED) {
        open_descriptors_.insert(event->descriptor);
        continue;
      }
      open_descriptors_.erase(event->descriptor);
      for (Peer& peer : peers) {
        if (peer.incoming == event->descriptor) lose(peer);
      }
    }
  }

  void read_frames(const OnFrame& on_frame) {
    for (zmq::message_t next; try_receive(listener_.socket, next);) {
      const auto frame = std::make_shared<zmq::message_t>();
      frame->swap(next);
      const int sender = std::stoi(frame->gets("User-Id"));
      Peer& peer = peers.at(sender);
      if (!peer.incoming) {
        // Older events may concern a stranger's connection that had the same descriptor.
        read_listener_events();
        const int descriptor = frame->get(ZMQ_SRCFD);
        peer.incoming = descriptor;
        if (!open_descriptors_.contains(descriptor)) lose(peer);
      }
      if (peer.lost_at) peer.lost_at = Clock::now() + last_frame_wait;
      on_frame(sender, Message(frame, {frame->data<std::uint8_t>(), frame->size()}), frame->more());
    }
  }

  /// The node that may connect with this key. One that has been heard from gets no second connection.
  std::optional<std::size_t> admit(std::string_view key) const {
    for (std::size_t i = 0; i < peers.size(); ++i) {
      if (peers[i].outgoing && !peers[i].incoming && text_of(peers[i].key) == key) return i;
    }
    return std::nullopt;
  }

  /// ZAP (ZeroMQ RFC 27). A request has version, id, domain, address, routing id, mechanism and key, and a
  /// reply has version, id, status, text, user id and metadata.
  void answer_handshakes() {
    for (std::vector<std::string> request; !(request = try_receive_parts(zap_)).empty();) {
      const auto node = request.size() == 7 && request[5] == "CURVE" ? admit(request[6]) : std::nullopt;
      const std::vector<std::string> reply = {
          "1.0", request.at(1), node ? "200" : "400", "", node ? std::to_string(*node) : "", ""};
      for (const std::string& part : reply) {
        const auto flags = &part == &reply.back() ? zmq::send_flags::none : zmq::send_flags::sndmore;
        retry([&] { return zap_.send(zmq::buffer(part), flags); });
      }
    }
  }

  zmq::socket_t zap_;
  WatchedSocket listener_;
  std::set<int> open_descriptors_;
  bool first_poll_ = true;
};

Transport::Transport(const Identity& identity, const std::string& address) {
  keep_freed_frames_mapped();
  try {
    sockets_ = std::make_unique<Sockets>(identity, address);
  } catch (const zmq::error_t& error) {
    fail("cannot listen on {}: {}", printable(address), error.what());
  }
}

Transport::~Transport() = default;

const std::string& Transport::address() const { return sockets_->address; }

const LinkKey& Transport::public_key() const { return sockets_->identity.public_key; }

void Transport::dial(const Roster& roster, int self, milliseconds silence) {
  sockets_->peers.resize(roster.size());
  for (int node = 0; node < static_cast<int>(roster.size()); ++node) {
    if (node == self) continue;
    check_port(roster[node].address, fmt::format("dial {} at", roster[node].name));
    sockets_->peers[node].key = roster[node].public_key;
    try {
      sockets_->dial(sockets_->peers[node], roster[node].address, silence);
    } catch (const zmq::error_t& error) {
      fail("cannot dial {} at {}: {}", roster[node].name, printable(roster[node].address), error.what());
    }
  }
}

Contact Transport::contact(int peer) const { return sockets_->peers[peer].contact; }

void Transport::send(int peer, ByteView body, ByteView trailer) {
  Sockets::send(sockets_->peers[peer], body, trailer);
}

void Transport::poll(milliseconds patience, const OnFrame& on_frame) { sockets_->poll(patience, on_frame); }

void Transport::hang_up(int peer) { Sockets::hang_up(sockets_->peers[peer]); }

}  // namespace mpcnn
