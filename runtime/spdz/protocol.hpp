#pragma once

#include <coroutine>
#include <exception>
#include <utility>

#include "runtime/spdz/party.hpp"

namespace mpcnn {

/// A protocol of several rounds, written as a coroutine that says `co_await next_round` where it waits for
/// its openings. Any number of them can then share their rounds.
class Protocol {
 public:
  struct promise_type {
    std::exception_ptr error;

    Protocol get_return_object() { return Protocol(Handle::from_promise(*this)); }
    std::suspend_never initial_suspend() { return {}; }
    std::suspend_always final_suspend() noexcept { return {}; }
    void return_void() {}
    void unhandled_exception() { error = std::current_exception(); }
  };

  Protocol(Protocol&& other) noexcept : handle_(std::exchange(other.handle_, nullptr)) {}
  Protocol& operator=(Protocol&&) = delete;
  ~Protocol() {
    if (handle_) handle_.destroy();
  }

  /// Runs protocols, which have all queued their first openings, to their ends in lock-step.
  friend void run_together(Party& party, const std::vector<Protocol>& protocols) {
    for (;;) {
      bool waiting = false;
      for (const Protocol& protocol : protocols) {
        if (protocol.handle_.promise().error) std::rethrow_exception(protocol.handle_.promise().error);
        waiting = waiting || !protocol.handle_.done();
      }
      if (!waiting) return;
      party.exchange();
      for (const Protocol& protocol : protocols)
        if (!protocol.handle_.done()) protocol.handle_.resume();
    }
  }

 private:
  using Handle = std::coroutine_handle<promise_type>;
  explicit Protocol(Handle handle) : handle_(handle) {}

  Handle handle_;
};

constexpr std::suspend_always next_round;

}  // namespace mpcnn
