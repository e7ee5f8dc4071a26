#include <gmock/gmock.h>

#include "runtime/base/files.hpp"
#include "runtime/store/material_file.hpp"
#include "tests/support/errors.hpp"
#include "tests/tools/cli/command.hpp"

namespace mpcnn {
namespace {

/// Runs two parties on the files that tests/fixtures/make wrote, in version 1 of every format. Those files
/// never change: a later mpcnn must go on reading them.
class FormatsOfVersion1 : public testing::Test {
 protected:
  /// Every party's standard output must be `out`. Returns the first one's standard error.
  std::string expect_run(const std::string& source, const std::string& words, const std::string& out) const {
    namespace fs = std::filesystem;
    const fs::path fixtures = fs::path(MPCNN_SOURCE_DIR) / "tests/fixtures/version-1";
    std::array<pid_t, 2> processes{};
    for (int party = 0; party < 2; ++party) {
      const Workplace& machine = machines[party];
      for (const fs::path& folder : {fixtures / "public", fixtures / fmt::format("party-{}", party)})
        fs::copy(folder, machine.path(""), fs::copy_options::recursive);
      for (const fs::directory_entry& entry : fs::recursive_directory_iterator(machine.path("")))
        fs::permissions(entry, fs::perms::owner_all);
      std::string cluster = machine.read(source + ".toml");
      for (int node = 0; node < 2; ++node) {
        const std::string address = fmt::format("127.0.0.1:4700{}", node);
        cluster.replace(cluster.find(address), address.size(), ports[node].address());
      }
      machine.write("cluster.toml", cluster);
      processes[party] = machine.start(fmt::format("run {} --cluster cluster.toml --state state --listen {}",
                                                   words, ports[party].address()));
    }
    const std::array<Finished, 2> endings{machines[0].finish(processes[0]), machines[1].finish(processes[1])};
    for (const Finished& ending : endings) {
      EXPECT_EQ(ending.code, 0) << ending.error;
      EXPECT_EQ(ending.out, out);
    }
    return endings[0].error;
  }

  std::array<Workplace, 2> machines;
  std::array<ReservedPort, 2> ports;
};

// The rows are 8, -16, 4 and 2, 32, -8. With v = v / 2 + row and w += v, the weight goes through
// 8, -4, -6, -5, 27.5 and 35.75, and each step reveals the one before it.

TEST_F(FormatsOfVersion1, ACheckpointResumesOnADealersMaterial) {
  EXPECT_THAT(expect_run("dealer", "train.mpcb --input x=x.csv --material resume.material --resume",
                         "weights = [0, 8, -4, -6, -5, 27.5]\nlast = 35.75\n"),
              testing::HasSubstr("Resumed from the checkpoint of step 4"));
}

TEST_F(FormatsOfVersion1, AComparisonRunsOnADealersWords) {
  expect_run("dealer", "compare.mpcb --input x=x.csv --material compare.material", "positive = 520\n");
}

TEST_F(FormatsOfVersion1, AModelLoadsOnMaterialThatThePartiesMade) {
  EXPECT_THAT(expect_run("lattice", "predict.mpcb --material predict.material", "y = 71.5\n"),
              testing::HasSubstr("A trusted dealer knew"));
}

TEST_F(FormatsOfVersion1, ALedgerStillStopsACopyOfUsedMaterial) {
  const std::string fixtures = MPCNN_SOURCE_DIR "/tests/fixtures/";
  const Workplace& machine = machines[0];
  write_file(machine.path("copy"), read_file(fixtures + "version-1/party-0/predict.material", 1 << 20));
  const SpentLedger ledger(machine.path("spent"));
  std::filesystem::copy(fixtures + "version-1/spent", machine.path("spent"));
  EXPECT_THAT(error_of([&] { MaterialFile(machine.path("copy"), ledger); }),
              testing::HasSubstr("or a copy of it has"));
}

}  // namespace
}  // namespace mpcnn
