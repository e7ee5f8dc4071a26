#pragma once

#include <sys/resource.h>
#include <sys/types.h>

#include <array>
#include <csignal>

namespace mpcnn {

/// Forks and reaps children that cannot outlive this process. While it exists, SIGINT, SIGTERM and SIGHUP
/// kill and reap them and then end the process. The handler does all of that itself, so it works whatever the
/// process is busy with. A signal that was ignored, as under nohup, stays ignored.
class SignalGuard {
 public:
  struct Exit {
    int status = 0;  ///< As from waitpid.
    rusage usage{};
  };

  /// Throws if the process has one already.
  SignalGuard();
  SignalGuard(const SignalGuard&) = delete;
  SignalGuard& operator=(const SignalGuard&) = delete;
  ~SignalGuard();

  /// Returns 0 in the child, which gets back the signal actions from before the guard, and which the kernel
  /// kills when the calling thread ends.
  pid_t fork();
  /// Waits for a child to end.
  static Exit reap(pid_t child) noexcept;

 private:
  static constexpr std::array<int, 4> signals = {SIGINT, SIGTERM, SIGHUP, SIGCHLD};

  void restore() const noexcept;

  std::array<struct sigaction, signals.size()> previous_{};
};

}  // namespace mpcnn
