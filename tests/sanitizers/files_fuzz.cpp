#include <fstream>
#include <future>

#include "runtime/base/files.hpp"
#include "runtime/prep/dealer.hpp"
#include "runtime/prep/order.hpp"
#include "runtime/prep/shards.hpp"
#include "runtime/store/recording.hpp"
#include "runtime/store/share_file.hpp"
#include "tests/runtime/prep/joint_session.hpp"
#include "tests/sanitizers/mutator.hpp"
#include "tests/support/memory_network.hpp"
#include "tests/support/scratch.hpp"
#include "vm/state.hpp"

namespace mpcnn {
namespace {

namespace fs = std::filesystem;

/// A file of shares, taken apart. docs/state.md has the layout.
struct Unwrapped {
  explicit Unwrapped(fs::path file)
      : path(std::move(file)), original(read_file(path, 1 << 20)), preamble(&original[0], &original[12]) {
    FileReader reader(path, {text_of(preamble).substr(4, 4), "file", UINT32_MAX});
    ByteReader head = reader.header();
    const ByteView bytes = head.raw(head.remaining());
    header.assign(bytes.begin(), bytes.end());
    stream = reader.read(reader.verify());
  }

  /// Writes a changed copy in the file's place, mostly under right checksums.
  void write_mutated(Mutator mutator) const {
    std::array records{header, stream, Bytes()};
    const std::size_t choice = mutator.below(8);
    if (choice < 7) mutator.mutate(records[choice < 4 ? 0 : 1]);
    ByteWriter out;
    out.raw(preamble);
    Digest chain = sha256(preamble);
    for (const Bytes& record : records) {
      chain = Hasher("mpcnn record").add(chain).add(record).digest();
      out.u32(static_cast<std::uint32_t>(record.size()));
      out.raw(record);
      out.raw(chain);
    }
    Bytes file = out.take();
    if (choice == 7) mutator.mutate(file);
    write(file);
  }

  void write(const Bytes& file) const { std::ofstream(path, std::ios::binary) << text_of(file); }

  fs::path path;
  Bytes original, preamble, header, stream;
};

/// Takes each kind of material, in the order of `deal_each_kind`, and passes it on to a writer if there is
/// one.
void use_each_kind(Supply& supply, ShareWriter* writer) {
  supply.key_share();
  const Shared shares = supply.next(3).expand(), random = supply.next_random(2).expand();
  if (writer != nullptr) writer->write(shares), writer->write(random);
  for (const int owner : {0, 1}) {
    const std::unique_ptr<OwnedMask> mask = supply.next_owned_mask(owner, 3);
    Shared out = copy_of(shares);
    mask->read_shares(1, 2, out, 0);
    if (owner == 0) mask->read_plain(0, out.value);
    if (writer != nullptr) writer->write(*mask, owner, 3);
  }
}

void deal_each_kind(Source& source) {
  source.deliver(source.integers(3, 10));
  source.deliver_random(2);
  for (const int owner : {0, 1}) source.deliver_owned_mask(owner, 3);
  source.boolean()->deliver_plane(source.boolean()->deliver_random_words(4));
}

/// As party 0 of 2, in the narrow field.
void use_material(const fs::path& path, ShareWriter* writer = nullptr) {
  const Scratch ledger;
  MaterialFile file(path, SpentLedger(ledger.path()));
  if (const MaterialHeader& header = file.header(); header.field_bits != 104 || header.party != 0)
    fail("it is for another run");
  if (file.layout() == MaterialLayout::shares)
    return use_each_kind(*make_stored_supply(std::move(file).spend()), writer);
  const std::unique_ptr<Channel> recording = replay_dealer(std::move(file).spend());
  const std::unique_ptr<Supply> supply = make_dealt_supply(Field::of(104), 2, *recording);
  use_each_kind(*supply, writer);
  supply->next_random_words(4).expand();
  supply->next_plane(4).expand();
}

TEST(FilesFuzz, Material) {
  const Scratch folder;
  const fs::path dealt = folder.path() / "0", written = folder.path() / "shares";
  const MaterialHeader header{.source = "dealer"};
  const std::unique_ptr<Channel> recorder = record_dealer({dealt, folder.path() / "1"}, header);
  deal_each_kind(*make_dealer(Field::of(104), 2, *recorder));
  recorder->close();
  std::vector<Unwrapped> files{Unwrapped(dealt)};
  ShareWriter writer(written, header, {});
  use_material(dealt, &writer);
  writer.commit();
  files.emplace_back(written);

  Mutator mutator;
  const std::size_t cases = Mutator::cases(400);
  std::size_t used = 0;
  for (std::size_t i = 0; i < cases; ++i) {
    const Unwrapped& file = mutator.pick(files);
    file.write_mutated(Mutator(mutator.below(SIZE_MAX)));
    used += accepts([&] { use_material(file.path); }) ? 1 : 0;
  }
  expect_both_outcomes("material files", used, cases);
}

constexpr const char* storing_source = R"(
import nn
parties 2
const loads = false
input x: fixed[1, 2] from all
model net(x) { return x |> dense(1) }
var y = net(x)
if loads { load net }
for i in 0..2 {
  y = y * net(x)
  reveal each = y to party 0
}
if not loads { save net }
)";

/// Whether both parties finish a secure run on the folders "0" and "1".
bool run_with_state(const Program& program, const fs::path& folder, const CheckpointWish& wish,
                    const CheckpointPlan& plan) {
  const auto channels = memory_network(2, true);
  const auto node = [&](int self) {
    Channel& channel = *channels[self];
    return accepts([&] {
      with_channel(channel, [&] {
        if (self == 2) return prepare(program, *make_dealer(program.field(), 2, channel), {}, {}, plan);
        const std::vector rows{InputRows({0.5, -1.0 * self})};
        State state(folder / std::to_string(self), program, {self, {"A", "B"}, true}, wish, rows);
        state.agree_with(channel, {});
        if (state.plan() != plan) fail("the dealer follows another plan");
        run_party(program, channel, *make_dealt_supply(program.field(), 2, channel), {}, rows, {}, {},
                  &state);
      });
    });
  };
  std::future<bool> dealer = std::async(std::launch::async, node, 2),
                    second = std::async(std::launch::async, node, 1);
  const std::array finished{node(0), second.get(), dealer.get()};
  return finished[0] && finished[1];
}

/// Stores with one program, and changes both parties' files in this subfolder alike before `use`, so that
/// they still agree on the header.
void fuzz_state(const char* subfolder, const std::function<bool(const fs::path&)>& use) {
  const Scratch stored;
  ASSERT_TRUE(run_with_state(compile_text(storing_source), stored.path(), {.every = 2}, {.every = 2}));
  std::vector<Unwrapped> files;
  for (const char* party : {"0", "1"})
    for (const auto& entry : fs::recursive_directory_iterator(stored.path() / party / subfolder))
      if (entry.path().extension() == ".shares") files.emplace_back(entry.path());
  ASSERT_EQ(files.size(), 2U);

  Mutator mutator;
  const std::size_t cases = Mutator::cases(150);
  std::size_t used = 0;
  for (std::size_t i = 0; i < cases; ++i) {
    const Mutator alike(mutator.below(SIZE_MAX));
    for (const Unwrapped& file : files) file.write_mutated(alike);
    used += use(stored.path()) ? 1 : 0;
  }
  expect_both_outcomes(subfolder, used, cases);
}

TEST(FilesFuzz, SavedModels) {
  const Program loading = compile_text(storing_source, {.settings = {{"loads", "true"}}});
  fuzz_state("models", [&](const fs::path& folder) { return run_with_state(loading, folder, {}, {}); });
}

TEST(FilesFuzz, Checkpoints) {
  const Program program = compile_text(storing_source);
  fuzz_state("checkpoints", [&](const fs::path& folder) {
    return run_with_state(program, folder, {.every = 2, .resume = true}, {.every = 2, .start = 2});
  });
}

struct Bin : Outlet {
  void put(Shared /*shares*/) override {}
  void put(int /*owner*/, std::size_t /*size*/, std::unique_ptr<OwnedMask> /*mask*/) override {}
};

TEST(FilesFuzz, Shards) {
  const auto work = [](Source& source) {
    const Shared integers = source.integers(3, 2);
    source.deliver(source.multiply(integers, source.deliver_random(3), Bilinear::matrix(1, {1, 3, 1})));
    source.deliver_owned_mask(0, 3);
  };
  const Field& field = Field::of(104);
  const Order order = count_order(field, work);
  const Scratch stored;
  const auto folder = [&](int party) { return stored.path() / std::to_string(party); };
  for (const int index : {0, 1}) {
    const JointPlan plan = plan_of(field, 2, open_multiplier());
    run_honest_nodes(2, [&](Channel& channel) {
      const int self = channel.self();
      prepare_shard(plan, channel, order,
                    {.party = self, .place = {index, 2}, .key_share = field.from_integer(5 + self)},
                    folder(self), {});
    });
  }
  std::vector<Unwrapped> files;
  for (const auto& entry : fs::recursive_directory_iterator(folder(0)))
    if (entry.is_regular_file()) files.emplace_back(entry.path());
  std::ranges::sort(files, {}, &Unwrapped::path);

  const JointPlan plan = plan_of(field, 2, {}, work);
  const auto join = [&](Channel& channel) {
    Bin bin;
    join_shards(plan, channel, order, read_shards(folder(channel.self())), folder(channel.self()), bin);
  };
  Mutator mutator;
  const std::size_t cases = Mutator::cases(200);
  std::size_t joined = 0;
  for (std::size_t i = 0; i < cases; ++i) {
    const Unwrapped& file = mutator.pick(files);
    file.write_mutated(Mutator(mutator.below(SIZE_MAX)));
    joined += accepts([&] { run_honest_nodes(2, join); }) ? 1 : 0;
    file.write(file.original);
  }
  expect_both_outcomes("shards", joined, cases);
}

}  // namespace
}  // namespace mpcnn
