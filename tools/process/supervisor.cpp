#include "tools/process/supervisor.hpp"

#include <poll.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <chrono>
#include <cstdio>
#include <cstring>
#include <deque>
#include <utility>

#include "runtime/net/errors.hpp"
#include "tools/process/line.hpp"
#include "tools/process/signals.hpp"

namespace mpcnn {
namespace {

using Clock = std::chrono::steady_clock;
using Topic = Line::Topic;
using OnNote = std::function<void(std::size_t child, ByteView note)>;

/// How long the other children may run on after a failure that only follows from another. The child at fault
/// tells its peers before it tells the supervisor, and closing its links can take it a few seconds.
constexpr std::chrono::seconds root_cause_wait{5};

/// How much a failure explains, from least to most. From `own` on, it is a root cause.
enum class Rank { heard_of_loss, saw_loss, heard_of_abort, own, saw_cheating };

Rank rank_of(const Line::Packet& report) {
  const bool loss = report.failure == Failure::peer_lost;
  if (report.topic == Topic::peer_aborted) return loss ? Rank::heard_of_loss : Rank::heard_of_abort;
  if (loss) return Rank::saw_loss;
  return report.failure == Failure::cheating ? Rank::saw_cheating : Rank::own;
}

double seconds(const timeval& time) {
  return static_cast<double>(time.tv_sec) + static_cast<double>(time.tv_usec) / 1e6;
}

std::string describe_death(int status) {
  if (!WIFSIGNALED(status))
    return fmt::format("exited with code {} before its work was done", WEXITSTATUS(status));
  const int number = WTERMSIG(status);
  return fmt::format("was killed by signal {} ({}){}", number, strsignal(number),
                     number == SIGKILL ? ", perhaps because the machine ran out of memory" : "");
}

/// The whole life of a child.
[[noreturn]] void run_child(const std::function<Bytes(Link&)>& body, Link& link, Line& line) noexcept {
  // The supervisor may kill a child as soon as it has reported, so its output must be out by then.
  const auto report = [&](Topic topic, ByteView bytes, Failure failure = Failure::fault) {
    std::fflush(nullptr);
    line.send(topic, bytes, failure);
  };
  try {
    report(Topic::result, body(link));
  } catch (const PeerAborted& error) {
    report(Topic::peer_aborted, bytes_of(error.what()), error.kind());
  } catch (const Error& error) {
    report(Topic::own_error, bytes_of(error.what()), error.kind());
  } catch (const std::bad_alloc&) {
    report(Topic::own_error, bytes_of("ran out of memory"));
  } catch (const std::exception& error) {
    report(Topic::own_error, bytes_of(error.what()));
  } catch (...) {
    report(Topic::own_error, bytes_of("threw an exception of an unknown type"));
  }
  _exit(0);
}

struct Child {
  Child(std::string child_name, int socket) : name(std::move(child_name)), line(socket) {}

  std::string name;
  Line line;
  /// 0 once reaped.
  pid_t id = 0;
  /// Set while the child waits in `exchange`.
  std::optional<Bytes> offer;
  /// Whether it has sent its result or its error.
  bool reported = false;
  ChildResult outcome;
};

}  // namespace

Bytes Link::exchange(ByteView mine) {
  line_.send(Topic::exchange, mine);
  std::optional<Line::Packet> answer = line_.receive();
  if (!answer) fail(Failure::peer_lost, "the supervising process has gone");
  return std::move(answer->body);
}

void Link::note(ByteView progress) { line_.post(Topic::note, progress); }

class Supervisor::Children {
 public:
  ~Children() { kill_all(); }

  void spawn(std::string name, const std::function<Bytes(Link&)>& body) {
    std::array<int, 2> sockets{};
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, sockets.data()) != 0) {
      fail("cannot start {}: {}", name, std::strerror(errno));
    }
    Line far_end(sockets[1]);
    Child& child = children_.emplace_back(std::move(name), sockets[0]);
    try {
      child.id = guard_.fork();
    } catch (const Error&) {
      children_.pop_back();
      throw;
    }
    if (child.id != 0) return;
    for (Child& sibling : children_) sibling.line.close();
    Link link(far_end);
    run_child(body, link, far_end);
  }

  std::vector<Bytes> gather() {
    settle({}, /*exchange_is_due=*/true);
    std::vector<Bytes> offers;
    offers.reserve(children_.size());
    for (const Child& child : children_) offers.push_back(*child.offer);
    return offers;
  }

  void broadcast(ByteView bytes) {
    for (const Child& child : children_) {
      if (!child.offer) give_up(child, "is not waiting for a broadcast");
    }
    for (Child& child : children_) {
      child.line.send(Topic::exchange, bytes);
      child.offer.reset();
    }
  }

  std::vector<ChildResult> wait(const OnNote& on_note) {
    settle(on_note, /*exchange_is_due=*/false);
    std::vector<ChildResult> outcomes;
    outcomes.reserve(children_.size());
    for (Child& child : children_) outcomes.push_back(std::move(child.outcome));
    return outcomes;
  }

 private:
  struct Cause {
    Rank rank;
    Error error;
    Clock::time_point deadline;
  };

  /// Listens until no child runs on, and throws if any has failed.
  void settle(const OnNote& on_note, bool exchange_is_due) {
    for (pass_on_notes(on_note); !is_settled(exchange_is_due); pass_on_notes(on_note)) listen();
    if (!cause_) return;
    kill_all();
    throw Error(cause_->error);
  }

  bool is_settled(bool exchange_is_due) {
    if (cause_ && (cause_->rank >= Rank::own || Clock::now() >= cause_->deadline)) return true;
    bool settled = true;
    for (const Child& child : children_) {
      const bool exited = child.id == 0;
      // The others may be waiting for a child that is out of step, so it cannot be left until they finish.
      if (!cause_ && exchange_is_due && exited) give_up(child, "returned without the exchange that was due");
      if (!cause_ && !exchange_is_due && child.offer)
        give_up(child, "waits for a broadcast that will not come");
      settled = settled && (exited || child.offer);
    }
    return settled;
  }

  void pass_on_notes(const OnNote& on_note) {
    while (on_note && !notes_.empty()) {
      const auto [child, note] = std::move(notes_.front());
      notes_.pop_front();
      on_note(child, note);
    }
  }

  /// Waits for news from any child, and takes it in.
  void listen() {
    std::vector<pollfd> slots;
    slots.reserve(children_.size());
    for (const Child& child : children_) slots.push_back({child.line.socket(), POLLIN});
    if (poll(slots.data(), slots.size(), patience_in_milliseconds()) < 0 && errno != EINTR) {
      fail("cannot wait for the processes of the run: {}", std::strerror(errno));
    }
    for (std::size_t i = 0; i < slots.size(); ++i) {
      if (slots[i].revents == 0) continue;
      if (auto packet = children_[i].line.try_receive()) accept(i, std::move(*packet));
      if (!children_[i].line.is_open()) bury(children_[i]);
    }
  }

  int patience_in_milliseconds() const {
    if (!cause_) return -1;
    const auto left = std::chrono::ceil<std::chrono::milliseconds>(cause_->deadline - Clock::now());
    return std::max(0, static_cast<int>(left.count()));
  }

  void accept(std::size_t index, Line::Packet packet) {
    Child& child = children_[index];
    switch (packet.topic) {
      case Topic::note:
        notes_.emplace_back(index, std::move(packet.body));
        return;
      case Topic::exchange:
        child.offer = std::move(packet.body);
        return;
      case Topic::result:
        child.outcome.result = std::move(packet.body);
        break;
      case Topic::own_error:
      case Topic::peer_aborted:
        blame(rank_of(packet),
              Error(packet.failure, fmt::format("{}: {}", child.name, text_of(packet.body))));
        break;
    }
    child.reported = true;
  }

  /// A child's end of the line closes only when it exits.
  void bury(Child& child) {
    const auto [status, usage] = SignalGuard::reap(std::exchange(child.id, 0));
    child.outcome.peak_memory_bytes = std::int64_t{usage.ru_maxrss} * 1024;
    child.outcome.cpu_seconds = seconds(usage.ru_utime) + seconds(usage.ru_stime);
    if (child.reported) return;
    blame(Rank::own, Error(WIFSIGNALED(status) ? Failure::peer_lost : Failure::fault,
                           fmt::format("{} {}", child.name, describe_death(status))));
  }

  void blame(Rank rank, const Error& error) {
    if (cause_ && cause_->rank >= rank) return;
    cause_ = Cause{rank, error, cause_ ? cause_->deadline : Clock::now() + root_cause_wait};
  }

  /// For a child that is out of step with the supervisor.
  [[noreturn]] void give_up(const Child& child, const char* problem) {
    const Error error(Failure::fault, fmt::format("{} {}", child.name, problem));
    blame(Rank::own, error);
    kill_all();
    throw Error(error);
  }

  void kill_all() noexcept {
    for (const Child& child : children_) {
      if (child.id != 0) kill(child.id, SIGKILL);
    }
    for (Child& child : children_) {
      if (child.id != 0) SignalGuard::reap(std::exchange(child.id, 0));
      child.line.close();
    }
  }

  SignalGuard guard_;
  std::deque<Child> children_;
  std::deque<std::pair<std::size_t, Bytes>> notes_;
  /// The failure that explains the most so far.
  std::optional<Cause> cause_;
};

Supervisor::Supervisor() : children_(std::make_unique<Children>()) {}
Supervisor::~Supervisor() = default;

// NOLINTNEXTLINE(performance-unnecessary-value-param): the parent lets go of what the body has captured.
void Supervisor::spawn(std::string name, std::function<Bytes(Link&)> body) {
  children_->spawn(std::move(name), body);
}

std::vector<Bytes> Supervisor::gather() { return children_->gather(); }

void Supervisor::broadcast(ByteView bytes) { children_->broadcast(bytes); }

std::vector<ChildResult> Supervisor::wait(const OnNote& on_note) { return children_->wait(on_note); }

}  // namespace mpcnn
