#include <gmock/gmock.h>

#include <csignal>
#include <nlohmann/json.hpp>
#include <thread>

#include "runtime/base/error.hpp"
#include "runtime/net/wire.hpp"
#include "tests/tools/cli/command.hpp"

namespace mpcnn {
namespace {

using testing::AllOf;
using testing::HasSubstr;
using testing::Not;

/// Two banks that trust no dealer, each in a folder of its own.
class WithoutADealer : public testing::Test {
 protected:
  WithoutADealer() {
    for (std::size_t party = 0; party < banks.size(); ++party) {
      cluster +=
          banks[party]
              .run(fmt::format("keygen --name {} --address {}", "AB"[party], ports[party][0].address()))
              .out;
      cluster +=
          fmt::format("shards = [\"{}\", \"{}\"]\n", ports[party][1].address(), ports[party][2].address());
    }
    for (std::size_t party = 0; party < banks.size(); ++party) {
      banks[party].write("cluster.toml", cluster);
      banks[party].write(
          "p.mpcnn",
          "parties 2\ninput x: fixed[2] from all\nreveal most = maximum(x[0] * x[2], x[1] * x[3]) to all\n");
      banks[party].write_npy("x", {2}, {static_cast<double>(party) + 1.5, -2});
    }
  }

  static std::string prep(const std::string& flags = "") {
    return "prep p.mpcnn --cluster cluster.toml --out made --wait 200 " + flags;
  }
  static std::string run(const std::string& flags = "") {
    return "run p.mpcnn --cluster cluster.toml --input x=x.npy " + flags;
  }

  /// {} in the words stands for the party's number.
  std::array<Finished, 2> both(const std::string& words, const std::string& environment_of_1 = "") const {
    const pid_t first = banks[0].start(fmt::format(fmt::runtime(words), 0));
    const Finished second = banks[1].run(fmt::format(fmt::runtime(words), 1), environment_of_1);
    return {banks[0].finish(first), second};
  }

  void expect_both(const std::string& words, int code, const std::string& said) const {
    for (const Finished& finished : both(words)) {
      EXPECT_EQ(finished.code, code) << finished.error;
      EXPECT_THAT(finished.out + finished.error, AllOf(HasSubstr(said), Not(HasSubstr("trusted dealer"))));
    }
  }

  /// The environment in which a party spoils its first message of this size.
  static std::string tamper(std::size_t size, const char* mark) {
    return fmt::format("LD_PRELOAD='{}' TAMPER_FRAME={} TAMPER_MARK={}", MPCNN_TAMPER_LIBRARY,
                       size + wire::trailer_bytes, mark);
  }

  bool has(int party, const std::string& name) const {
    return std::filesystem::exists(banks[party].path(name));
  }

  static constexpr const char* from_files = "--material made/party-{}.material";
  std::array<Workplace, 2> banks;
  std::array<std::array<ReservedPort, 3>, 2> ports;
  std::string cluster = "version = 1\nsource = \"lattice\"\n";
};

TEST_F(WithoutADealer, FilesFromPrepServeOneRunAndHaveTheEstimatedSize) {
  expect_both(prep(), 0, "serves one mpcnn run");
  const auto estimate =
      nlohmann::json::parse(banks[0].run("inspect p.mpcnn --prep lattice --json").out)["preprocessing"];
  // The estimate leaves out the header and the labels.
  EXPECT_THAT(std::filesystem::file_size(banks[0].path("made/party-0.material")) -
                  estimate["disk"].get<std::size_t>(),
              testing::Lt(1000));
  expect_both(prep(), 1, "still unused");
  expect_both(run(from_files), 0, "most = 4");
  expect_both(run(from_files), 1, "used");
}

TEST_F(WithoutADealer, ARunStreamsItsOwnMaterial) { expect_both(run(), 0, "most = 4"); }

TEST_F(WithoutADealer, LocalSavesAModelAndCheckpointsAtThePredictedCost) {
  banks[0].write("keep.mpcnn",
                 "import nn\nparties 2\ninput x: fixed[1, 1] from all\nmodel net(v) { return dense(v, 1) }\n"
                 "train(net, x, x, loss = mse, optimizer = sgd(rate = 0.25), batch = 1, epochs = 1)\nsave "
                 "net\nreveal y = net(x) to all\n");
  banks[0].write_npy("two", {2, 1}, {1, -0.5});
  const std::string words = " keep.mpcnn --prep lattice --input x=two.npy --state kept --json";
  const Finished secure = banks[0].run("local" + words + " --checkpoint-every 1");
  ASSERT_EQ(secure.code, 0) << secure.error;
  EXPECT_THAT(secure.error, Not(HasSubstr("trusted dealer")));
  const auto result = nlohmann::json::parse(secure.out),
             clear = nlohmann::json::parse(banks[0].run("simulate" + words).out);
  const auto predicted = nlohmann::json::parse(
      banks[0].run("inspect keep.mpcnn --prep lattice --checkpoint-every 1 --json").out);
  EXPECT_NEAR(result["outputs"]["y"][0][0].get<double>(), clear["outputs"]["y"][0][0].get<double>(), 1e-3);
  EXPECT_EQ(result["rounds"], predicted["rounds"]);
  EXPECT_EQ(result["bytes_sent"], predicted["bytes_sent"]);
}

TEST_F(WithoutADealer, ShardsUnderMpirunOutlastACrashAndAreJoinedOnce) {
  // Party 1's host for shard 1 is killed once that shard has begun.
  expect_both(prep("--shard 0/2"), 0, "shard-0-of-2 is finished");
  const pid_t survivor = banks[0].start(prep("--shard 1/2 --timeout 5")),
              victim = banks[1].start(prep("--shard 1/2"));
  while (!has(1, "made/shard-1-of-2")) std::this_thread::sleep_for(std::chrono::milliseconds(2));
  kill(victim, SIGKILL);
  EXPECT_EQ(banks[1].finish(victim).code, 128 + SIGKILL);
  EXPECT_EQ(banks[0].finish(survivor).code, 4);
  EXPECT_FALSE(has(0, "made/shard-1-of-2"));
  EXPECT_THAT(both(prep())[1].error, HasSubstr("lacks shard 1 of 2"));

  const std::array<Workplace, 2> launchers{Workplace("mpirun"), Workplace("mpirun")};
  std::array<pid_t, 2> launched{};
  for (std::size_t party = 0; party < banks.size(); ++party)
    launched[party] = launchers[party].start(
        fmt::format("-n 2 --host localhost:2 --oversubscribe --bind-to none --mca plm_rsh_agent false --mca "
                    "oob_tcp_if_include lo --wdir '{}' '{}' {}",
                    banks[party].path("").string(), MPCNN_COMMAND, prep()),
        fmt::format("TMPDIR='{}' OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1",
                    launchers[party].path("tmp").string()));
  for (std::size_t party = 0; party < banks.size(); ++party) {
    const Finished finished = launchers[party].finish(launched[party]);
    ASSERT_EQ(finished.code, 0) << finished.error;
    EXPECT_THAT(finished.error,
                AllOf(HasSubstr("Shard 0/2 was finished before"), HasSubstr("shard-1-of-2 is finished")));
    std::filesystem::copy(banks[party].path("made"), banks[party].path("backup"),
                          std::filesystem::copy_options::recursive);
  }

  expect_both(prep(), 0, "Joining 2 shards");
  EXPECT_FALSE(has(0, "made/shard-0-of-2"));
  expect_both(run(from_files), 0, "most = 4");
  expect_both("prep p.mpcnn --cluster cluster.toml --out backup", 1, "were joined before");
  expect_both(prep("--shard 0/2"), 1, "another --job");

  // Another host has the key but not the ledger, and so joins the copies. The run knows their masks.
  for (const Workplace& bank : banks) std::filesystem::copy(bank.path("mpcnn.key"), bank.path("other.key"));
  expect_both("prep p.mpcnn --cluster cluster.toml --out backup --key other.key", 0, "Joining 2 shards");
  expect_both(run("--material backup/party-{}.material"), 1, "or a copy of it has");
}

TEST_F(WithoutADealer, CheatingLeavesNoMaterialAndEndsTheJob) {
  // Half of a ciphertext or a key: 16384 residues of 50 bits, for each of 8 primes.
  for (const auto& [flags, mark] : {std::pair("", "first"), {"--shard 0/2", "second"}}) {
    const Finished honest = both(prep(flags), tamper(819200, mark))[0];
    EXPECT_EQ(honest.code, 3);
    EXPECT_THAT(honest.error, HasSubstr("party 1 (B) sent a key that fails its proof"));
    EXPECT_TRUE(std::filesystem::is_empty(banks[0].path("made")));
  }
  EXPECT_THAT(both(prep("--shard 1/2"))[0].error, HasSubstr("a party cheated in one"));
}

TEST_F(WithoutADealer, AFailedJoinSpendsItsShardsAndAnyFileFromCopiesOfThem) {
  namespace fs = std::filesystem;
  const auto copy_folder = [&](const char* from, const char* to) {
    for (const Workplace& bank : banks) fs::copy(bank.path(from), bank.path(to), fs::copy_options::recursive);
  };
  for (const Finished& finished : both(prep("--shard 0/1"))) ASSERT_EQ(finished.code, 0) << finished.error;
  copy_folder("made", "shards");
  // As on another host, whose ledger this one does not see.
  expect_both(prep(), 0, "serves one mpcnn run");
  for (const Workplace& bank : banks) {
    fs::rename(bank.path("made"), bank.path("other"));
    fs::remove_all(bank.path("mpcnn.key.spent"));
  }

  copy_folder("shards", "made");
  // The opening of a check value: an element, two words and a nonce.
  const Finished honest = both(prep(), tamper(13 + 16 + 16, "mark"))[0];
  EXPECT_EQ(honest.code, 3) << honest.error;
  EXPECT_TRUE(fs::is_empty(banks[0].path("made")));
  copy_folder("shards", "made");
  EXPECT_THAT(both(prep())[0].error, HasSubstr("were joined before"));
  EXPECT_THAT(both(run("--material other/party-{}.material"))[0].error, HasSubstr("or a copy of it has"));
}

TEST_F(WithoutADealer, AMismatchIsNamed) {
  const auto against = [&](const std::string& first, const std::string& second) {
    const pid_t other = banks[1].start(second);
    const Finished finished = banks[0].run(first);
    banks[1].finish(other);
    EXPECT_EQ(finished.code, 1);
    return finished.error;
  };
  EXPECT_THAT(against(prep(), run()), HasSubstr("party 1 (B) has another command"));
  EXPECT_THAT(against(prep(), prep("--checkpoint-every 1")),
              HasSubstr("party 1 (B) has another choice of --checkpoint-every"));
  EXPECT_THAT(against(prep("--shard 0/2"), prep("--shard 0/3")),
              HasSubstr("party 1 (B) has another --shard"));
  banks[0].write("cluster.toml", std::string(cluster).replace(cluster.find("lattice"), 7, "dealer"));
  EXPECT_THAT(banks[0].run(prep()).error, HasSubstr("whose material comes from mpcnn deal"));
}

// The cluster has addresses for two shards, so the refusal shows which one was meant.
TEST_F(WithoutADealer, TheShardComesFromTheFlagOrTheLauncher) {
  const std::vector<std::array<std::string, 3>> cases{
      {"--shard 5/6", "", "no address for shard 5"},
      {"", "OMPI_COMM_WORLD_RANK=3 OMPI_COMM_WORLD_SIZE=4 SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=2",
       "no address for shard 3"},
      {"--shard auto", "SLURM_PROCID=7 SLURM_STEP_NUM_TASKS=8", "no address for shard 7"},
      {"", "SLURM_PROCID=0 SLURM_ARRAY_TASK_ID=5 SLURM_ARRAY_TASK_MIN=1 SLURM_ARRAY_TASK_COUNT=5",
       "no address for shard 4"},
      {"--shard auto/9", "JOB_COMPLETION_INDEX=8", "no address for shard 8"},
      {"--shard 2/3", "OMPI_COMM_WORLD_RANK=3 OMPI_COMM_WORLD_SIZE=4", "no address for shard 2"},
      {"", "JOB_COMPLETION_INDEX=8", "add --shard auto/N"},
      {"--shard auto", "OMPI_COMM_WORLD_RANK=0 OMPI_COMM_WORLD_SIZE=1", "no process among several"},
      {"--shard 3/3", "", "there is no shard 3/3"},
      {"--shard 0/5000", "", "at most 4096"},
      {"--shard 1", "", "write it as I/N"},
      {"--shard -1/2", "", "'-1' is no number"},
      {"", "OMPI_COMM_WORLD_RANK=x", "OMPI_COMM_WORLD_RANK: 'x'"}};
  for (const auto& [flags, environment, said] : cases)
    EXPECT_THAT(banks[0].run(prep(flags), environment).error, HasSubstr(said));
}

}  // namespace
}  // namespace mpcnn
