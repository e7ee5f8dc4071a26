#include "tools/process/supervisor.hpp"

#include <gtest/gtest.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>

#include "runtime/net/errors.hpp"

namespace mpcnn {
namespace {

using Body = std::function<Bytes(Link&)>;

Bytes bytes(std::string_view text) { return {text.begin(), text.end()}; }

Bytes sleep_for_ever(Link&) {
  for (;;) pause();
}

template <typename Exception>
Body throws(const Exception& exception) {
  return [exception](Link&) -> Bytes { throw Exception(exception); };
}

Bytes kill_self(Link& link) {
  raise(SIGKILL);
  return sleep_for_ever(link);
}

bool has_children() { return waitpid(-1, nullptr, WNOHANG) != -1; }

/// The exit code and the message of what `action` throws.
std::string failure_of(const std::function<void()>& action) {
  try {
    action();
  } catch (const Error& error) {
    return fmt::format("{} {}", static_cast<int>(error.kind()), error.what());
  }
  return "no failure";
}

/// Lets one process wait for another.
class Gate {
 public:
  Gate() { EXPECT_EQ(pipe(ends_), 0); }
  ~Gate() {
    for (const int end : ends_) close(end);
  }
  void open() const { EXPECT_EQ(write(ends_[1], "x", 1), 1); }
  void pass() const {
    char token = 0;
    EXPECT_EQ(read(ends_[0], &token, 1), 1);
  }

 private:
  int ends_[2] = {};
};

TEST(Supervisor, RunsChildrenThatExchangeReportAndReturn) {
  Supervisor supervisor;
  for (const std::string name : {"a", "b", "c"}) {
    supervisor.spawn(name, [&](Link& link) {
      link.note(bytes_of("early " + name));
      const Bytes answer = link.exchange(bytes_of(name));
      link.exchange({});
      link.note(bytes_of("late " + name));
      return bytes(name + std::string(text_of(answer)));
    });
  }
  EXPECT_EQ(supervisor.gather(), (std::vector{bytes("a"), bytes("b"), bytes("c")}));
  supervisor.broadcast(bytes_of("!"));
  EXPECT_EQ(supervisor.gather(), std::vector<Bytes>(3));
  supervisor.broadcast({});

  std::vector<std::string> notes(3);
  const auto results =
      supervisor.wait([&](std::size_t child, ByteView note) { notes[child] += text_of(note); });
  EXPECT_EQ(notes, (std::vector<std::string>{"early alate a", "early blate b", "early clate c"}));
  ASSERT_EQ(results.size(), 3U);
  EXPECT_EQ(results[1].result, bytes("b!"));
  EXPECT_FALSE(has_children());
}

TEST(Supervisor, CarriesLargeResultsAndMeasuresEachChild) {
  constexpr std::size_t size = std::size_t{128} << 20;
  Supervisor supervisor;
  supervisor.spawn("large", [](Link& link) {
    Bytes result = link.exchange(Bytes(1 << 20, 1));
    result.resize(size, 3);
    return result;
  });
  supervisor.spawn("small", [](Link& link) { return link.exchange({}); });
  EXPECT_TRUE(supervisor.gather()[0] == Bytes(1 << 20, 1));
  Bytes expected(1 << 20, 2);
  supervisor.broadcast(expected);
  const auto results = supervisor.wait({});
  EXPECT_TRUE(results[1].result == expected);
  expected.resize(size, 3);
  EXPECT_TRUE(results[0].result == expected);
  EXPECT_GT(results[0].peak_memory_bytes, results[1].peak_memory_bytes + std::int64_t{size / 2});
  EXPECT_GT(results[0].cpu_seconds, 0);
}

TEST(Supervisor, NotesNeitherWaitNorGetLost) {
  const Gate all_noted;
  Supervisor supervisor;
  supervisor.spawn("talker", [&](Link& link) {
    for (int i = 0; i < 5000; ++i) link.note(Bytes(300, i % 256));
    all_noted.open();
    return Bytes();
  });
  all_noted.pass();
  int in_order = 0;
  supervisor.wait(
      [&](std::size_t, ByteView note) { in_order += note.size() == 300 && note[299] == in_order % 256; });
  EXPECT_EQ(in_order, 5000);
}

TEST(Supervisor, AFailureEndsAllAndNamesItsChild) {
  const std::vector<std::pair<Body, std::string>> cases = {
      {throws(Error(Failure::fault, "no such file")), "1 culprit: no such file"},
      {throws(Error(Failure::usage, "no input")), "2 culprit: no input"},
      {throws(Error(Failure::cheating, "a bad MAC")), "3 culprit: a bad MAC"},
      {throws(std::bad_alloc()), "1 culprit: ran out of memory"},
      {throws(std::out_of_range("an index")), "1 culprit: an index"},
      {throws(7), "1 culprit: threw an exception of an unknown type"},
      {[](Link&) -> Bytes { _exit(0); }, "1 culprit exited with code 0 before its work was done"},
      {kill_self, "4 culprit was killed by signal 9 (Killed), perhaps because the machine ran out of memory"},
      {[](Link&) { return Bytes(raise(SIGTERM)); }, "4 culprit was killed by signal 15 (Terminated)"},
  };
  for (const auto& [body, expected] : cases) {
    for (const bool gathering : {false, true}) {
      Supervisor supervisor;
      supervisor.spawn("bystander", sleep_for_ever);
      supervisor.spawn("culprit", body);
      EXPECT_EQ(failure_of([&] { gathering ? void(supervisor.gather()) : void(supervisor.wait({})); }),
                expected);
      EXPECT_FALSE(has_children());
    }
  }
}

/// The failure of a run in which `late` starts only once the supervisor has reaped `early`.
std::string failure_of_pair(const Body& early, const Body& late) {
  Supervisor supervisor;
  supervisor.spawn("early", [&](Link& link) {
    link.exchange(bytes_of(std::to_string(getpid())));
    return early(link);
  });
  supervisor.spawn("late", [&](Link& link) {
    const pid_t other = std::stoi(std::string(text_of(link.exchange({}))));
    while (kill(other, 0) == 0) usleep(1000);
    return late(link);
  });
  supervisor.broadcast(supervisor.gather()[0]);
  return failure_of([&] { supervisor.wait({}); });
}

TEST(Supervisor, ReportsTheRootCauseEvenIfItComesLast) {
  const Body lost = throws(Error(Failure::peer_lost, "lost a link"));
  const Body heard = throws(PeerAborted(Failure::cheating, "late"));
  EXPECT_EQ(failure_of_pair(heard, throws(Error(Failure::cheating, "a bad MAC"))), "3 late: a bad MAC");
  EXPECT_EQ(failure_of_pair(lost, throws(Error(Failure::fault, "disk full"))), "1 late: disk full");
  EXPECT_EQ(failure_of_pair(lost, kill_self).substr(0, 29), "4 late was killed by signal 9");
  EXPECT_EQ(failure_of_pair(throws(PeerAborted(Failure::peer_lost, "late")), lost), "4 late: lost a link");
  EXPECT_EQ(failure_of_pair(lost, lost), "4 early: lost a link");
}

TEST(Supervisor, DoesNotWaitForEverForARootCause) {
  EXPECT_EQ(failure_of_pair(throws(Error(Failure::peer_lost, "lost a link")), sleep_for_ever),
            "4 early: lost a link");
  EXPECT_FALSE(has_children());
}

TEST(Supervisor, RefusesChildrenThatAreOutOfStep) {
  const auto failure = [](const Body& body, const std::function<void(Supervisor&)>& action) {
    Supervisor supervisor;
    supervisor.spawn("a", body);
    supervisor.spawn("b", sleep_for_ever);
    return failure_of([&] { action(supervisor); });
  };
  EXPECT_EQ(failure([](Link&) { return Bytes(); }, &Supervisor::gather),
            "1 a returned without the exchange that was due");
  EXPECT_EQ(failure([](Link& link) { return link.exchange({}); }, [](Supervisor& all) { all.wait({}); }),
            "1 a waits for a broadcast that will not come");
  EXPECT_EQ(failure(sleep_for_ever, [](Supervisor& all) { all.broadcast({}); }),
            "1 a is not waiting for a broadcast");
}

TEST(Supervisor, SurvivesABroadcastToADeadChild) {
  Supervisor supervisor;
  supervisor.spawn("a", [](Link& link) { return link.exchange(bytes_of(std::to_string(getpid()))); });
  kill(std::stoi(std::string(text_of(supervisor.gather()[0]))), SIGKILL);
  supervisor.broadcast(Bytes(4 << 20));
  EXPECT_EQ(failure_of([&] { supervisor.wait({}); }).substr(0, 14), "4 a was killed");
}

TEST(Supervisor, LeavesNothingBehind) {
  const auto before = std::signal(SIGCHLD, SIG_IGN);
  {
    Supervisor supervisor;
    EXPECT_EQ(failure_of([] { Supervisor(); }), "1 a process can have only one supervisor at a time");
    supervisor.spawn("a", sleep_for_ever);
  }
  EXPECT_FALSE(has_children());
  EXPECT_EQ(std::signal(SIGCHLD, before), SIG_IGN);
}

/// Sends `numbers` to a process that supervises two children, and returns the signal that ended it. The test
/// inherits any child that it leaves.
int end_parent(const std::vector<int>& numbers, bool waiting, int ignored = 0) {
  prctl(PR_SET_CHILD_SUBREAPER, 1);
  const Gate started;
  const pid_t parent = fork();
  if (parent == 0) {
    for (const int number : {SIGINT, SIGTERM, SIGHUP})
      std::signal(number, number == ignored ? SIG_IGN : SIG_DFL);
    Supervisor supervisor;
    for (const char* name : {"a", "b"}) {
      supervisor.spawn(name, [&](Link& link) {
        started.open();
        return sleep_for_ever(link);
      });
    }
    if (waiting) supervisor.wait({});
    for (;;) pause();
  }
  if (parent < 0) return 0;
  started.pass();
  started.pass();
  for (const int number : numbers) kill(parent, number);
  int status = 0;
  waitpid(parent, &status, 0);
  return WIFSIGNALED(status) ? WTERMSIG(status) : 0;
}

TEST(Supervisor, ASignalEndsTheChildrenAndThenTheParent) {
  for (const int number : {SIGINT, SIGTERM, SIGHUP}) {
    for (const bool waiting : {false, true}) {
      EXPECT_EQ(end_parent({number}, waiting), number);
      EXPECT_FALSE(has_children());
    }
  }
}

TEST(Supervisor, AnIgnoredSignalStaysIgnored) {
  EXPECT_EQ(end_parent({SIGHUP, SIGTERM}, true, SIGHUP), SIGTERM);
}

TEST(Supervisor, ChildrenDieWithAKilledParent) {
  EXPECT_EQ(end_parent({SIGKILL}, true), SIGKILL);
  int killed = 0;
  for (int status = 0; wait(&status) > 0;) killed += WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL;
  EXPECT_EQ(killed, 2);
}

}  // namespace
}  // namespace mpcnn
