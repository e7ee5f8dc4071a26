#include <gmock/gmock.h>

#include <numeric>

#include "runtime/base/files.hpp"
#include "runtime/crypto/prg.hpp"
#include "runtime/prep/dealer.hpp"
#include "runtime/spdz/packed.hpp"
#include "runtime/store/recording.hpp"
#include "runtime/store/share_file.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/scratch.hpp"

namespace mpcnn {
namespace {

namespace fs = std::filesystem;
using testing::HasSubstr;

constexpr FileKind sample_kind{"TEST", "sample", 2};

Bytes content_of(const fs::path& path) { return read_file(path, std::size_t{1} << 30); }

Bytes seeded_bytes(std::size_t size) {
  Bytes bytes(size);
  Prg(Seed{}).bytes(0, 0, bytes);
  return bytes;
}

Vector seeded(const Field& field, std::uint64_t stream, std::size_t size) {
  Vector out(field, size);
  Prg(Seed{}).elements(stream, 0, out);
  return out;
}

Bytes packed(ConstSpan elements) {
  Bytes bytes(elements.size * elements.field->bytes());
  pack(bytes, elements);
  return bytes;
}

class StoredFiles : public testing::Test {
 protected:
  void write_sample(std::size_t size) const {
    FileWriter writer(path, sample_kind, bytes_of("head"));
    writer.write(seeded_bytes(size));
    writer.commit();
  }
  std::string refusal() const {
    return error_of([&] { FileReader(path, sample_kind).verify(); });
  }
  void write_material() const { ShareWriter(path, header, field.from_integer(7)).commit(); }

  Scratch scratch;
  fs::path path = scratch.path() / "file";
  const Field& field = Field::of(104);
  SpentLedger ledger{scratch.path() / "spent"};
  MaterialHeader header{.source = "lattice",
                        .program = sha256(bytes_of("program")),
                        .party = 1,
                        .parties = 3,
                        .tactics = {5, Tactics::never},
                        .checkpoints = {10, 30},
                        .batch = sha256(bytes_of("batch")),
                        .insecure = true};
};

TEST_F(StoredFiles, AStreamComesBackWhateverItsLength) {
  for (const std::size_t size :
       {std::size_t{0}, std::size_t{1}, max_record_bytes, 2 * max_record_bytes + 5}) {
    write_sample(size);
    EXPECT_EQ(fs::status(path).permissions(), fs::perms::owner_read | fs::perms::owner_write);
    FileReader reader(path, sample_kind);
    EXPECT_EQ(text_of(reader.header().raw(4)), "head");
    EXPECT_EQ(reader.verify(), size);
    EXPECT_TRUE(reader.read(size) == seeded_bytes(size));
    reader.expect_end();
    EXPECT_THAT(error_of([&] { reader.read(1); }), HasSubstr("holds less than this run needs"));
  }
  EXPECT_THAT(error_of([&] { FileReader(path, sample_kind).expect_end(); }), HasSubstr("holds more"));
}

TEST_F(StoredFiles, AWriterThatDoesNotCommitLeavesTheOldFileAndNothingElse) {
  write_sample(3);
  const Bytes before = content_of(path);
  FileWriter(path, sample_kind, bytes_of("new")).write(seeded_bytes(2 * max_record_bytes));
  EXPECT_EQ(content_of(path), before);
  EXPECT_EQ(std::distance(fs::directory_iterator(scratch.path()), {}), 2);
}

TEST_F(StoredFiles, EveryChangedByteAndEveryCutIsNoticed) {
  write_sample(9);
  const Bytes whole = content_of(path);
  for (std::size_t at = 0; at < whole.size(); ++at) {
    Bytes changed = whole;
    changed[at] ^= 1;
    write_file(path, changed);
    EXPECT_THAT(refusal(), HasSubstr(path.string())) << at;
    write_file(path, ByteView(whole).first(at));
    EXPECT_THAT(refusal(), HasSubstr(at < 12 ? "is no sample" : "is cut off")) << at;
  }
  Bytes longer = whole;
  longer.push_back(0);
  write_file(path, longer);
  EXPECT_THAT(refusal(), HasSubstr("bytes follow its end"));
}

TEST_F(StoredFiles, RecordsCannotBeSwappedOrDropped) {
  write_sample(2 * max_record_bytes);
  constexpr std::ptrdiff_t first = 12 + 4 + 4 + 32, record = 4 + max_record_bytes + 32;
  Bytes bytes = content_of(path), swapped = bytes;
  std::rotate(swapped.begin() + first, swapped.begin() + first + record,
              swapped.begin() + first + 2 * record);
  write_file(path, swapped);
  EXPECT_THAT(refusal(), HasSubstr("fails its checksum"));
  bytes.erase(bytes.begin() + first + record, bytes.begin() + first + 2 * record);
  write_file(path, bytes);
  EXPECT_THAT(refusal(), HasSubstr("fails its checksum"));
}

TEST_F(StoredFiles, AHugeRecordAndANumberOutsideTheFieldAreRefused) {
  FileWriter writer(path, sample_kind, bytes_of("head"));
  writer.write(Bytes(field.bytes(), 0xff));
  writer.commit();
  Vector element(field, 1);
  EXPECT_THAT(error_of([&] { FileReader(path, sample_kind).read(element); }), HasSubstr("outside the field"));
  Bytes bytes = content_of(path);
  bytes[15] = 1;
  write_file(path, bytes);
  EXPECT_THAT(refusal(), HasSubstr("the record at byte 12 is too long"));
}

TEST_F(StoredFiles, MaterialThatIsCutShortIsRefusedBeforeAnyIsUsed) {
  write_material();
  fs::resize_file(path, fs::file_size(path) - 1);
  EXPECT_THAT(error_of([&] { MaterialFile(path, ledger); }), HasSubstr("is cut off"));
}

TEST_F(StoredFiles, ARecordedMessageOfAnotherLengthIsRefused) {
  header.parties = 1;
  const std::unique_ptr<Channel> recorder = record_dealer({path}, header);
  recorder->send(0, Message(Bytes(9)));
  recorder->close();
  EXPECT_THAT(error_of([&] { replay_dealer(MaterialFile(path, ledger).spend())->receive(1, 8); }),
              HasSubstr("other material than this run needs"));
}

TEST_F(StoredFiles, OlderVersionsOpenAndOtherKindsDoNot) {
  write_sample(1);
  EXPECT_EQ(FileReader(path, {"TEST", "sample", 3}).version(), 2U);
  EXPECT_THAT(error_of([&] { FileReader(path, {"TEST", "sample", 1}); }), HasSubstr("use a newer mpcnn"));
  EXPECT_THAT(error_of([&] { MaterialFile(path, ledger); }), HasSubstr("is no material file"));
}

TEST_F(StoredFiles, LookingAtMaterialSpendsNothing) {
  write_material();
  for (int look = 0; look < 2; ++look) {
    const MaterialFile file(path, ledger);
    EXPECT_EQ(material_header_bytes(file.header(), file.layout()),
              material_header_bytes(header, MaterialLayout::shares));
    EXPECT_EQ(file.header().checkpoints, (CheckpointPlan{10, 30}));
  }
  EXPECT_FALSE(ledger.contains(header.identity()));
}

TEST_F(StoredFiles, MaterialServesOnceAndSoDoItsCopies) {
  write_material();
  const fs::path copy = scratch.path() / "copy";
  fs::copy(path, copy);
  MaterialFile rival(copy, ledger);
  {
    const SpentMaterial spent = MaterialFile(path, ledger).spend();
    // Both marks stand before anything is read.
    const SpentLedger lost(scratch.path() / "another ledger");
    EXPECT_THAT(error_of([&] { MaterialFile(path, lost); }), HasSubstr("has been used."));
    EXPECT_THAT(error_of([&] { MaterialFile(copy, ledger); }), HasSubstr("or a copy of it has"));
    EXPECT_THAT(error_of([&] { std::move(rival).spend(); }), HasSubstr("or a copy of it has"));
  }
  // The key share and the last record are gone.
  EXPECT_EQ(fs::file_size(copy) - fs::file_size(path), field.bytes() + 2 * 36);
}

TEST_F(StoredFiles, FilesUnderOneKeyDifferInTheirBatchAndAreSpentTogether) {
  const Digest key = sha256(bytes_of("key"));
  MaterialHeader first = header, second = header;
  first.batch = batch_under(key, sha256(bytes_of("first")));
  second.batch = batch_under(key, sha256(bytes_of("second")));
  EXPECT_NE(first.batch, second.batch);
  EXPECT_EQ(first.identity(), second.identity());
  EXPECT_NE(first.identity(), header.identity());
}

TEST_F(StoredFiles, EveryPathToAKeyLeadsToOneLedger) {
  write_file(path, bytes_of("key"));
  fs::create_symlink(path, scratch.path() / "link");
  EXPECT_TRUE(SpentLedger::beside(path).spend(header.batch));
  EXPECT_FALSE(SpentLedger::beside(scratch.path() / "link").spend(header.batch));
}

/// Stream 1 is the mask, 2 its MACs, and `values` the value shares, where 0 stands for zeros.
struct SeededMask : OwnedMask {
  explicit SeededMask(std::uint64_t stream) : values(stream) {}
  void read_shares(std::size_t first, std::size_t count, Shared& out, std::size_t at) const override {
    fill(out.value.slice(at, count), {});
    if (values != 0) Prg(Seed{}).elements(values, first, out.value.slice(at, count));
    Prg(Seed{}).elements(2, first, out.mac.slice(at, count));
  }
  void read_plain(std::size_t first, Span out) const override { Prg(Seed{}).elements(1, first, out); }

  std::uint64_t values;
};

TEST_F(StoredFiles, ASupplyHandsOutWhatASourceWrote) {
  const std::size_t size = Packed::per_message(field) + 10;
  const std::vector<std::pair<int, std::uint64_t>> masks{{1, 1}, {0, 0}, {1, 3}, {2, 3}};
  ShareWriter writer(path, header, field.from_integer(7));
  writer.write(Shared{seeded(field, 4, size), seeded(field, 5, size)});
  for (const auto& [owner, values] : masks) writer.write(SeededMask(values), owner, size);
  writer.write(SeededMask(0), 0, 0);
  writer.write(Shared{seeded(field, 4, 2), seeded(field, 5, 2)});
  writer.commit();
  // Value shares that are 0 or the mask take no room.
  EXPECT_EQ(fs::file_size(path) / (size * field.bytes()), 2U + 2 + 1 + 3 + 2);

  const std::unique_ptr<Supply> supply = make_stored_supply(MaterialFile(path, ledger).spend());
  EXPECT_EQ(supply->key_share(), field.from_integer(7));
  const Shared shares = supply->next(size).expand();
  EXPECT_TRUE(packed(shares.value) == packed(seeded(field, 4, size)));
  EXPECT_TRUE(packed(shares.mac) == packed(seeded(field, 5, size)));
  for (const auto& [owner, values] : masks) {
    const std::unique_ptr<OwnedMask> mask = supply->next_owned_mask(owner, size);
    Shared got{Vector::zeros(field, 21), Vector::zeros(field, 21)}, expected = copy_of(got);
    mask->read_shares(size - 20, 20, got, 1);
    SeededMask(values).read_shares(size - 20, 20, expected, 1);
    for (const auto part : share_parts) EXPECT_EQ(packed(got.*part), packed(expected.*part));
    if (owner != header.party) continue;
    mask->read_plain(size - 21, got.value);
    EXPECT_EQ(packed(got.value), packed(seeded(field, 1, size).slice(size - 21, 21)));
  }
  supply->next_owned_mask(0, 0);
  EXPECT_THAT(error_of([&] { supply->next(3); }), HasSubstr("other material than this run needs"));
}

TEST_F(StoredFiles, ARecordedDealerGivesSharesWithTheirMacs) {
  header.parties = 2;
  const std::vector<fs::path> paths{scratch.path() / "0", scratch.path() / "1"};
  const std::unique_ptr<Channel> recorder = record_dealer(paths, header);
  const Shared secret{seeded(field, 1, 40000)};
  make_dealer(field, 2, *recorder)->deliver(secret);
  EXPECT_FALSE(fs::exists(paths[0]));
  recorder->close();

  Shared sum{Vector::zeros(field, secret.size()), Vector::zeros(field, secret.size())};
  Element key;
  for (const fs::path& own : paths) {
    const std::unique_ptr<Channel> replay = replay_dealer(MaterialFile(own, ledger).spend());
    const std::unique_ptr<Supply> supply = make_dealt_supply(field, 2, *replay);
    sum += supply->next(secret.size()).expand();
    key = field.add(key, supply->key_share());
  }
  EXPECT_TRUE(packed(sum.value) == packed(secret.value));
  multiply(sum.value, sum.value, key);
  EXPECT_TRUE(packed(sum.value) == packed(sum.mac));
}

}  // namespace
}  // namespace mpcnn
