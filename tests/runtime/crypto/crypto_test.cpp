#include <fmt/format.h>
#include <gtest/gtest.h>

#include <set>

#include "runtime/crypto/hash.hpp"
#include "runtime/crypto/prg.hpp"
#include "runtime/field/arithmetic.hpp"

namespace mpcnn {
namespace {

std::string hex(ByteView bytes) { return fmt::format("{:02x}", fmt::join(bytes, "")); }

Bytes stream_bytes(Prg& prg, std::uint64_t stream, std::uint64_t offset, std::size_t size) {
  Bytes bytes(size);
  prg.bytes(stream, offset, bytes);
  return bytes;
}

constexpr Seed some_seed{3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8, 9, 7, 9, 3};

TEST(Prg, IsAesInCounterMode) {
  // AES-128 of the blocks 0, 1 and 2 under the key 0: H, the tag of test case 1 and the ciphertext of test
  // case 2 in McGrew and Viega's specification of GCM.
  Prg prg(Seed{});
  EXPECT_EQ(
      hex(stream_bytes(prg, 0, 0, 48)),
      "66e94bd4ef8a2c3b884cfa59ca342b2e58e2fccefa7e3061367f1d57a4e7455a0388dace60b6a392f328c2b971b2fe78");
}

TEST(Prg, PutsTheSeedInTheKeyAndTheStreamInTheCountersFirstHalf) {
  // The first entries of the tables KeySbox, VarTxt and VarKey in NIST's AESAVS.
  Prg sbox({0x10, 0xa5, 0x88, 0x69, 0xd7, 0x4b, 0xe5, 0xa3, 0x74, 0xcf, 0x86, 0x7c, 0xfb, 0x47, 0x38, 0x59});
  EXPECT_EQ(hex(stream_bytes(sbox, 0, 0, 16)), "6d251e6944b051e04eaa6fb4dbf78465");
  Prg zero(Seed{});
  EXPECT_EQ(hex(stream_bytes(zero, std::uint64_t{1} << 63, 0, 16)), "3ad78e726c1ec02b7ebfe92b23d9ec34");
  Prg one_bit(Seed{0x80});
  EXPECT_EQ(hex(stream_bytes(one_bit, 0, 0, 16)), "0edd33d3c621e546455bd8ba1418bec8");
}

TEST(Prg, GivesTheSameBytesAfterAnySeek) {
  Prg prg(some_seed);
  // The later starts lie just before carries out of the counter's lowest one and four bytes.
  for (const std::uint64_t start : {0ULL, (1ULL << 12) - 20, (1ULL << 36) - 20}) {
    const Bytes whole = stream_bytes(prg, 7, start, 30000);
    for (const std::size_t offset : {6657, 0, 17, 1, 15, 16, 20, 6655, 6656, 13311})
      for (const std::size_t size : {0, 1, 16, 33, 6656, 14000}) {
        stream_bytes(prg, 8, 3, 5);
        const ByteView expected = ByteView(whole).subspan(offset, size);
        ASSERT_EQ(stream_bytes(prg, 7, start + offset, size), Bytes(expected.begin(), expected.end()))
            << start << " + " << offset;
      }
  }
}

TEST(Prg, AddsTheSameBytes) {
  Prg prg(some_seed);
  Bytes sum(10000, 0x5a), expected = stream_bytes(prg, 4, 21, sum.size());
  prg.add_bytes(4, 21, sum);
  for (std::uint8_t& byte : expected) byte ^= 0x5a;
  EXPECT_EQ(sum, expected);
}

TEST(Prg, RepeatsNoBlockAcrossStreamsAndPositions) {
  Prg prg(some_seed);
  std::set<Bytes> blocks;
  for (int stream_bit = 0; stream_bit < 64; ++stream_bit)
    for (int offset_bit = 4; offset_bit < 64; ++offset_bit)
      blocks.insert(stream_bytes(prg, std::uint64_t{1} << stream_bit, std::uint64_t{1} << offset_bit, 16));
  EXPECT_EQ(blocks.size(), 64U * 60U);
}

TEST(Prg, ReadsElementsFromTheSameBytes) {
  constexpr std::size_t size = 1300;
  for (const int bits : {104, 208})
    for (const std::size_t first : {0, 1, 255, 512, 1001}) {
      const Field& field = Field::of(bits);
      Prg prg(some_seed);
      Vector drawn(field, size);
      prg.elements(5, first, drawn);
      Bytes packed(size * field.bytes());
      pack(packed, drawn);
      EXPECT_EQ(packed, stream_bytes(prg, 5, first * field.bytes(), packed.size()));

      Vector doubled = Vector::copy_of(drawn);
      prg.add_elements(5, first, doubled);
      for (std::size_t i = 0; i < size; ++i) ASSERT_EQ(doubled.get(i), field.add(drawn.get(i), drawn.get(i)));
    }
}

TEST(SystemRandom, FillsEveryBitAndNeverRepeats) {
  std::set<Seed> seeds;
  std::array<int, 128> ones{};
  for (int i = 0; i < 1000; ++i) {
    const Seed seed = random_seed();
    seeds.insert(seed);
    for (std::size_t bit = 0; bit < ones.size(); ++bit) ones[bit] += seed[bit / 8] >> (bit % 8) & 1;
  }
  EXPECT_EQ(seeds.size(), 1000U);
  for (const int count : ones) EXPECT_NEAR(count, 500, 120);
}

TEST(Sha256, GivesTheAnswersOfFips180) {
  EXPECT_EQ(hex(sha256({})), "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855");
  EXPECT_EQ(hex(sha256(bytes_of("abc"))), "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad");
  EXPECT_EQ(hex(sha256(bytes_of("abcdbcdecdefdefgefghfghighijhijkijkljklmklmnlmnomnopnopq"))),
            "248d6a61d20638b8e5c026930c3e6039a33ce45964ff2167f6ecedd419db06c1");
  EXPECT_EQ(hex(sha256(Bytes(1000000, 'a'))),
            "cdc76e5c9914fb9281a1c7e284d73e67f1809a48a497200e046d39ccc7112cd0");
}

TEST(Hasher, PutsALengthBeforeEachItemAndGoesOnAfterADigest) {
  Bytes input{1, 0, 0, 0, 0, 0, 0, 0, 'p', 2, 0, 0, 0, 0, 0, 0, 0, 'a', 'b'};
  Hasher hasher("p");
  EXPECT_EQ(hasher.add(bytes_of("ab")).digest(), sha256(input));
  input.insert(input.end(), {8, 0, 0, 0, 0, 0, 0, 0, 2, 1, 0, 0, 0, 0, 0, 0});
  EXPECT_EQ(hasher.add(0x102).digest(), sha256(input));
}

TEST(Commitment, IsBoundToItsOpeningPurposeRunRoundAndParty) {
  const Digest run = sha256(bytes_of("one run")), other_run = sha256(bytes_of("another"));
  const ByteView opening = bytes_of("a value and a nonce");
  const std::set<Digest> all{
      commit({"coin", run, 1, 2}, opening),  commit({"coin", run, 1, 2}, bytes_of("a value and a nonce!")),
      commit({"check", run, 1, 2}, opening), commit({"coin", other_run, 1, 2}, opening),
      commit({"coin", run, 3, 2}, opening),  commit({"coin", run, 1 + (std::uint64_t{1} << 32), 2}, opening),
      commit({"coin", run, 1, 3}, opening),  commit({"coin", run, 2, 1}, opening)};
  EXPECT_EQ(all.size(), 8U);
  EXPECT_TRUE(all.contains(commit({"coin", run, 1, 2}, opening)));
}

}  // namespace
}  // namespace mpcnn
