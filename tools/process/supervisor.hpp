#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "runtime/base/bytes.hpp"
#include "runtime/base/error.hpp"

namespace mpcnn {

class Line;

/// A child's link to its supervisor. One thread uses it at a time.
class Link {
 public:
  Link(const Link&) = delete;
  Link& operator=(const Link&) = delete;

  /// Hands `mine` to the supervisor's `gather`, and waits for its `broadcast`.
  Bytes exchange(ByteView mine);
  /// Sends a progress note to the supervisor's `wait`, without waiting. Notes arrive in order. If the
  /// supervisor is far behind, they stay here until a later call or the child's end.
  void note(ByteView progress);

 private:
  friend class Supervisor;
  explicit Link(Line& line) : line_(line) {}

  Line& line_;
};

struct ChildResult {
  Bytes result;
  /// The largest resident set, with the pages that the child shares with its parent.
  std::int64_t peak_memory_bytes = 0;
  /// User and system time of all threads.
  double cpu_seconds = 0;
};

/// Runs functions in child processes that succeed or fail together. Children are numbered in the order of
/// `spawn`. A process has one supervisor at a time, and starts no threads before its last `spawn`.
///
/// When a child throws or dies, `gather` or `wait` ends and reaps all the others, and throws an Error with
/// the root cause: "NAME: message", of the child's kind of failure. A child's own fault, detected cheating or
/// death ranks above a PeerAborted or a `peer_lost`, which merely follow. Death by a signal is `peer_lost`.
///
/// SIGINT, SIGTERM and SIGHUP, unless ignored, end and reap all children and then end the parent by that
/// signal. If the parent dies in any other way, the kernel kills the children.
class Supervisor {
 public:
  Supervisor();
  Supervisor(const Supervisor&) = delete;
  Supervisor& operator=(const Supervisor&) = delete;
  /// Kills and reaps the children that still run.
  ~Supervisor();

  /// Forks. The child runs `body` and exits: it never unwinds the caller's stack or runs exit handlers.
  void spawn(std::string name, std::function<Bytes(Link&)> body);
  /// Waits until every child has called `exchange`, and returns what they sent. Notes are kept for `wait`.
  std::vector<Bytes> gather();
  /// Answers the `exchange` of every child, after a `gather`.
  void broadcast(ByteView bytes);
  /// Passes on notes until every child has returned and exited.
  std::vector<ChildResult> wait(const std::function<void(std::size_t child, ByteView note)>& on_note);

 private:
  class Children;
  std::unique_ptr<Children> children_;
};

}  // namespace mpcnn
