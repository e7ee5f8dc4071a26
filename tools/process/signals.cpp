#include "tools/process/signals.hpp"

#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cerrno>
#include <cstdio>
#include <cstring>

#include "runtime/base/error.hpp"

namespace mpcnn {
namespace {

/// The unreaped children, and zeros. It is a fixed table because a signal handler reads it.
std::array<std::atomic<pid_t>, 1024> living;
bool guarded = false;

void end_with_children(int number) {
  for (const pid_t child : living) {
    if (child != 0) kill(child, SIGKILL);
  }
  for (const pid_t child : living) {
    if (child != 0) waitpid(child, nullptr, 0);
  }
  std::signal(number, SIG_DFL);
  sigset_t only;
  sigemptyset(&only);
  sigaddset(&only, number);
  pthread_sigmask(SIG_UNBLOCK, &only, nullptr);
  raise(number);
  // The first process of a container is immune to its own signals.
  _exit(128 + number);
}

/// Holds back all signals while it exists.
class SignalPause {
 public:
  SignalPause() {
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &previous_);
  }
  ~SignalPause() { pthread_sigmask(SIG_SETMASK, &previous_, nullptr); }

 private:
  sigset_t previous_{};
};

}  // namespace

SignalGuard::SignalGuard() {
  if (guarded) fail("a process can have only one supervisor at a time");
  guarded = true;
  for (std::size_t i = 0; i < signals.size(); ++i) {
    sigaction(signals[i], nullptr, &previous_[i]);
    if (signals[i] != SIGCHLD && previous_[i].sa_handler == SIG_IGN) continue;
    struct sigaction action {};
    // With SIGCHLD ignored, the kernel would discard how a child ended.
    action.sa_handler = signals[i] == SIGCHLD ? SIG_DFL : end_with_children;
    sigfillset(&action.sa_mask);
    sigaction(signals[i], &action, nullptr);
  }
}

SignalGuard::~SignalGuard() { restore(); }

void SignalGuard::restore() const noexcept {
  for (std::size_t i = 0; i < signals.size(); ++i) sigaction(signals[i], &previous_[i], nullptr);
  std::fill(living.begin(), living.end(), 0);
  guarded = false;
}

pid_t SignalGuard::fork() {
  const auto slot = std::find(living.begin(), living.end(), 0);
  if (slot == living.end()) fail("cannot start more than {} processes", living.size());
  // Otherwise the child would print again what is still in a buffer.
  std::fflush(nullptr);

  const SignalPause pause;
  const pid_t parent = getpid();
  const pid_t child = ::fork();
  if (child < 0) fail("cannot start a process: {}", std::strerror(errno));
  if (child > 0) {
    *slot = child;
    return child;
  }
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  if (getppid() != parent) _exit(1);
  restore();
  return 0;
}

SignalGuard::Exit SignalGuard::reap(pid_t child) noexcept {
  // The id leaves the table before it is free for reuse, so the handler never kills a stranger.
  siginfo_t ignored;
  while (waitid(P_PID, child, &ignored, WEXITED | WNOWAIT) != 0 && errno == EINTR) continue;
  const SignalPause pause;
  std::replace(living.begin(), living.end(), child, 0);
  Exit exit;
  wait4(child, &exit.status, 0, &exit.usage);
  return exit;
}

}  // namespace mpcnn
