#include <gmock/gmock.h>

#include <csignal>
#include <fstream>
#include <nlohmann/json.hpp>
#include <thread>

#include "runtime/net/wire.hpp"
#include "tests/tools/cli/command.hpp"

namespace mpcnn {
namespace {

using nlohmann::json;
using testing::AllOf;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::Not;

constexpr const char* example = R"(import nn
parties 3
const rows = 2
const steps = 1
input x: fixed[rows, 3] from all
input k: int[7] in [-9, 9] from party 1
model net(x) { return dense(x, 2) }
train(net, x, x[.., 0..2], loss = mse, optimizer = sgd(rate = 0.01), batch = 4, epochs = steps)
reveal totals = sum(relu(x), axis = 0) to all
reveal cubes = k * k * k to party 1
reveal net to party 0
)";
constexpr const char* inputs = " --input x=x.npy --input k=k.npy";

class Cli : public testing::Test, public Workplace {
 protected:
  Cli() {
    write("p.mpcnn", example);
    write_npy("x", {6, 3}, {1, -2, 3, 0.5, 0.25, -1, 2, 2, 2, -3, 0, 1, 0, 0, 0, 1.5, -0.5, 4});
    write_npy("k", {7}, {-9, -2, -1, 0, 1, 3, 9});
  }

  json run_json(const std::string& words) const {
    const Finished finished = run(words + " --json");
    EXPECT_EQ(finished.code, 0) << finished.error;
    return json::parse(finished.out);
  }

  static void expect_results(const json& results) {
    EXPECT_EQ(results["outputs"],
              json::parse(R"({"totals": [5, 2.25, 10], "cubes": [-729, -8, -1, 0, 1, 27, 729]})"));
    EXPECT_GT(results["seconds"], 0);
  }

  bool has(const std::string& name) const { return std::filesystem::exists(path(name)); }

  /// Starts a run that would take hours, and returns it with its children once they have met.
  std::pair<pid_t, std::vector<pid_t>> start_long_run() const {
    const pid_t parent = start(fmt::format("local p.mpcnn --set steps=10000000 --out out{}", inputs));
    while (read("stderr").empty()) std::this_thread::sleep_for(std::chrono::milliseconds(10));
    std::vector<pid_t> children;
    for (const auto& entry : std::filesystem::directory_iterator("/proc")) {
      std::ifstream status(entry.path() / "stat");
      pid_t process = 0, its_parent = 0;
      std::string name, state;
      if (status >> process >> name >> state >> its_parent && its_parent == parent)
        children.push_back(process);
    }
    // They were started in order, and their numbers may have wrapped around.
    std::ranges::sort(children, {}, [parent](pid_t child) { return std::pair(child < parent, child); });
    return {parent, children};
  }

  void expect_nothing_left(const std::vector<pid_t>& children) const {
    for (const pid_t child : children)
      EXPECT_NE(kill(child, 0), 0) << "process " << child << " is still there";
    EXPECT_TRUE(std::filesystem::is_empty(path("tmp")));
    EXPECT_TRUE(std::filesystem::is_empty(path("out")));
  }
};

TEST_F(Cli, LocalGivesEachPartyItsOwnOutputs) {
  const Finished finished = run(fmt::format("local p.mpcnn --out out{}", inputs));
  ASSERT_EQ(finished.code, 0) << finished.error;
  EXPECT_THAT(finished.out, HasSubstr("totals"));
  EXPECT_THAT(finished.error, HasSubstr("trusted dealer"));
  for (int party = 0; party < 3; ++party) {
    EXPECT_TRUE(has(fmt::format("out/party-{}/totals.npy", party)));
    EXPECT_EQ(has(fmt::format("out/party-{}/cubes.npy", party)), party == 1);
    EXPECT_EQ(has(fmt::format("out/party-{}/net.safetensors", party)), party == 0);
  }
  EXPECT_THAT(read("out/party-0/net.safetensors"),
              HasSubstr(R"("dense_0.weight":{"data_offsets":[8,32],"dtype":"F32","shape":[2,3])"));
}

TEST_F(Cli, InspectPredictsTheRunExactly) {
  for (const char* flags :
       {"--parties 2 --set rows=3", "", "--network wan", "--parties 5 --set 'rows=[1, 0, 2, 1, 2]'"}) {
    const json predicted = run_json(fmt::format("inspect p.mpcnn {}", flags));
    const json measured = run_json(fmt::format("local p.mpcnn {}{}", flags, inputs));
    expect_results(measured);
    EXPECT_EQ(measured["rounds"], predicted["rounds"]) << flags;
    EXPECT_EQ(measured["bytes_sent"], predicted["bytes_sent"]) << flags;
  }
}

TEST_F(Cli, LargeTensorsTakeFewerBytesOnALanAndFewerRoundsOnAWan) {
  write("big.mpcnn",
        "parties 3\ninput k: int[7] from party 1\nreveal n = sum(k * k * ones([5000, 1]) > 3.5, axis = 0) to "
        "all");
  const json lan = run_json("local big.mpcnn --input k=k.npy"),
             wan = run_json("local big.mpcnn --input k=k.npy --network wan");
  EXPECT_EQ(lan["outputs"]["n"], json::parse("[5000, 5000, 0, 0, 0, 5000, 5000]"));
  EXPECT_EQ(wan["outputs"], lan["outputs"]);
  EXPECT_EQ(lan["bytes_sent"], run_json("inspect big.mpcnn")["bytes_sent"]);
  EXPECT_LT(lan["bytes_sent"][0], wan["bytes_sent"][0]);
  EXPECT_GT(lan["rounds"], wan["rounds"]);
  // Only a very large comparison is worth more rounds there.
  for (const int size : {1000, 100000}) {
    write("sign.mpcnn",
          fmt::format("parties 2\ninput x: fixed[{}] from party 1\nreveal n = x > 0 to all", size));
    EXPECT_EQ(run_json("inspect sign.mpcnn --network wan")["material"]["boolean_shares"] > 0, size > 1000);
  }
}

TEST_F(Cli, InspectSaysWhoLearnsWhat) {
  EXPECT_THAT(run("inspect p.mpcnn --listing").out,
              AllOf(HasSubstr("k: int[7] in [-9, 9] from party 1"), HasSubstr("cubes: int[7] to party 1"),
                    HasSubstr("net.dense_0.weight: fixed[2, 3] to party 0"),
                    HasSubstr("matrix triples [2, 3] x [3, 2]"), HasSubstr("= sign r")));
}

TEST_F(Cli, BytecodeIsReproducibleAndRunsWithoutItsSource) {
  ASSERT_EQ(run("compile p.mpcnn").code, 0);
  std::filesystem::create_directory(path("elsewhere"));
  std::filesystem::rename(path("p.mpcnn"), path("elsewhere/p.mpcnn"));
  ASSERT_EQ(run("compile elsewhere/p.mpcnn -o again.mpcb").code, 0);
  std::filesystem::remove_all(path("elsewhere"));
  EXPECT_EQ(read("again.mpcb"), read("p.mpcb"));
  expect_results(run_json(fmt::format("simulate p.mpcb{}", inputs)));
  expect_results(run_json(fmt::format("local p.mpcb{}", inputs)));
}

TEST_F(Cli, EachPartyMayBringItsOwnFile) {
  write_npy("a", {2, 3}, {1, -2, 3, 0.5, 0.25, -1});
  write_npy("b", {2, 3}, {2, 2, 2, -3, 0, 1});
  write_npy("c", {3, 3}, {0, 0, 0, 1.5, -0.5, 4, 99, 99, 99});
  expect_results(
      run_json("local p.mpcnn --input x@0=a.npy --input x@1=b.npy --input x@2=c.npy --input k=k.npy --head"));
}

TEST_F(Cli, SimulateListsRangesAndWritesOutputs) {
  const json results = run_json(fmt::format("simulate p.mpcnn --ranges --out out{}", inputs));
  EXPECT_EQ(results["ranges"]["x"], json::parse("[-3, 4]"));
  EXPECT_TRUE(results["ranges"].contains("net.dense_0.weight"));
  EXPECT_TRUE(has("out/totals.npy") && has("out/net.safetensors"));
}

TEST_F(Cli, ValuesThatALoopRevealsShowAsTheyCome) {
  write("loop.mpcnn",
        "parties 2\ninput k: int[7] from party 1\nfor i in 1..3 { reveal part = sum(k) * i to party 1 }");
  for (const char* command : {"simulate", "local"})
    EXPECT_THAT(run(fmt::format("{} loop.mpcnn --input k=k.npy", command)).error,
                HasSubstr("part = 1\npart = 2\n"));
}

TEST_F(Cli, FaultsNameTheirCauseBeforeAnyPreprocessing) {
  write("cut.npy", read("x.npy").substr(0, 150));
  write_npy("wide", {6, 4}, std::vector<double>(24));
  write_npy("long", {9, 3}, std::vector<double>(27));
  write("bad.mpcnn", "parties 2\nreveal y = zeros([2, 3]) @ zeros([4]) to all");
  write("junk.mpcb", "MPCB");
  write("huge.mpcnn",
        "parties 64\ninput k: int[7] from party 1\nreveal y = sum(k * zeros([600000000, 1]) + k) to all");
  const std::vector<std::tuple<std::string, int, std::string>> cases{
      {"local p.mpcnn --input k=k.npy --input x=absent.npy", 1, "absent.npy"},
      {"local p.mpcnn --input k=k.npy --input x=cut.npy", 1, "cut.npy"},
      {"local p.mpcnn --input k=k.npy --input x=wide.npy", 1, "wide.npy"},
      {"local p.mpcnn --input k=k.npy --input x=long.npy", 1, "--set rows=3"},
      {fmt::format("local p.mpcnn --out x.npy{}", inputs), 1, "x.npy"},
      {"local huge.mpcnn --input k=k.npy", 1, "of memory"},
      {"local bad.mpcnn", 1, "bad.mpcnn:2:26: error: cannot multiply [2, 3] by [4]"},
      {"local absent.mpcnn", 1, "absent.mpcnn"},
      {"inspect junk.mpcb", 1, "junk.mpcb"},
      {"compile p.mpcnn -o absent/p.mpcb", 1, "absent/p.mpcb"},
      {"inspect p.mpcnn >/dev/full", 1, "standard output"},
      {"", 2, "simulate"},
      {"train", 2, "train"},
      {"local", 2, "PROGRAM"},
      {"local p.mpcnn --input k=k.npy", 2, "'x'"},
      {"inspect p.mpcnn --set row=3", 2, "did you mean 'rows'?"},
      {"inspect p.mpcnn --set rows", 2, "NAME=VALUE"},
      {"inspect p.mpcnn --parties 1", 2, "--parties 1"},
      {"inspect p.mpcnn --network moon", 2, "lan or wan"},
      {"inspect junk.mpcb --set rows=3", 2, "need the source"},
      {"compile p.mpcnn -o p.mpcnn", 2, "overwrite"},
  };
  for (const auto& [words, code, message] : cases) {
    const Finished finished = run(words);
    EXPECT_EQ(finished.code, code) << words;
    EXPECT_THAT(finished.error, AllOf(HasSubstr(message), Not(HasSubstr("The material")))) << words;
    EXPECT_THAT(finished.out, IsEmpty()) << words;
  }
}

TEST_F(Cli, ATamperedShareGivesExitCode3AndReleasesNothing) {
  write("cube.mpcnn", "parties 3\ninput k: int[7] in [-9, 9] from party 1\nreveal cube = k * k * k to all");
  // Seven elements make the masked input and the dealer's shares. With a coin's 64 bytes they make an
  // opening.
  for (const std::size_t message : {7 * 13, 7 * 13 + 64}) {
    const std::string tamper = fmt::format("LD_PRELOAD='{0}' TAMPER_FRAME={1} TAMPER_MARK=mark{1}",
                                           MPCNN_TAMPER_LIBRARY, message + wire::trailer_bytes);
    const Finished finished = run("local cube.mpcnn --input k=k.npy --json --out out", tamper);
    EXPECT_EQ(finished.code, 3) << finished.error;
    EXPECT_THAT(finished.out, IsEmpty());
    expect_nothing_left({});
  }
}

TEST_F(Cli, TheDeathOfAnyProcessEndsAll) {
  for (const auto& [victim, name] : {std::pair(1, "party 1"), std::pair(3, "the dealer")}) {
    const auto [parent, children] = start_long_run();
    kill(children.size() == 4 ? children[victim] : parent, SIGKILL);
    const Finished finished = finish(parent);
    EXPECT_EQ(finished.code, 4);
    EXPECT_THAT(finished.error, HasSubstr(fmt::format("{} was killed", name)));
    expect_nothing_left(children);
  }
}

TEST_F(Cli, ControlCEndsAll) {
  const auto [parent, children] = start_long_run();
  kill(parent, SIGINT);
  EXPECT_EQ(finish(parent).code, 128 + SIGINT);
  EXPECT_EQ(children.size(), 4U);
  expect_nothing_left(children);
}

}  // namespace
}  // namespace mpcnn
