#include <algorithm>

#include "runtime/crypto/prg.hpp"
#include "runtime/spdz/planes.hpp"
#include "tests/runtime/spdz/toy.hpp"

/// Cheating in relayed openings and in openings of bits.
namespace mpcnn {
namespace {

/// The messages of a Toy whose openings are relayed.
enum RelayStep : std::size_t {
  first_shares,
  first_sums,
  second_shares,
  second_sums,
  relay_coin,
  relay_pledge,
  relay_value,
  output_shares,
  output_sums,
  relay_steps = 12
};

std::vector<Session::Ending> run_relayed(int parties, const Forgery& forgery) {
  return Toy{.parties = parties, .size = 7, .forgery = forgery, .tactics = fewest_bytes}.run();
}

TEST(Relay, AWrongShareInAnySliceFailsTheMacCheck) {
  // In its own slice, the cheater is a collector that tells everyone the same wrong sum.
  for (const int parties : {3, 5})
    for (const int tensor : {0, 1, 2, 3})
      for (std::size_t element = 0; element < 7; ++element)
        expect_caught(
            Toy{.parties = parties, .size = 7, .slips = {{tensor, element}}, .tactics = fewest_bytes}.run(),
            "the MAC check failed", tensor < 3 ? output_shares : relay_steps);
}

TEST(Relay, AWrongShareOfThePaddingFailsTheMacCheck) {
  // The 14 elements make slices of 5, and party 2 collects the one that fills them up.
  const auto forgery = [](Tap&, int peer, std::size_t index, Bytes& message) {
    if (index == first_shares && peer == 2) shift_element(Field::of(104), message, 4, Element{{1}});
  };
  expect_caught(run_relayed(3, forgery), "the MAC check failed", output_shares);
}

TEST(Relay, ACollectorCannotTellTwoPartiesDifferentSums) {
  const auto forgery = [](Tap& tap, int peer, std::size_t index, Bytes& message) {
    if (index == second_sums && peer == 2) shift_element(Field::of(104), message, 0, Element{{1}});
    if (index == relay_pledge)
      std::ranges::copy(tap.peek(peer, message.size()).first(sizeof(Digest)), message.begin());
  };
  for (const int parties : {3, 5})
    expect_caught(run_relayed(parties, forgery), "reports other messages", relay_value);
}

TEST(Relay, SharesAndSumsMustBeInTheFieldAndOfTheRightLength) {
  for (const std::size_t step : {first_shares, first_sums}) {
    const auto outside = [&](Tap&, int, std::size_t index, Bytes& message) {
      if (index == step) write_prime(Field::of(104), message);
    };
    expect_caught(run_relayed(3, outside), "party 0 sent a share outside the field", step + 1);
    const auto longer = [&](Tap&, int, std::size_t index, Bytes& message) {
      if (index == step) message.resize(message.size() + 13);
    };
    expect_caught(run_relayed(3, longer), "party 0 sent a message of", step + 1);
  }
}

TEST(Relay, ACoinStaysSecretUntilItsSumsHaveArrived) {
  // A collector that knew the coefficients could choose wrong sums that cancel.
  const auto endings = run_relayed(3, [](Tap&, int, std::size_t, Bytes&) {});
  const std::vector<Bytes>& sent = endings[1].sent.at(0);
  ASSERT_EQ(sent.size(), relay_steps);
  const ByteView commitment = ByteView(sent[first_sums]).last(sizeof(Digest));
  std::vector<std::size_t> opened_at;
  for (std::size_t step = 0; step < sent.size(); ++step)
    for (std::size_t at = 0; at + coin_size <= sent[step].size(); ++at)
      if (std::ranges::equal(
              commitment, commit({"coin", Session::id(), 2, 1}, ByteView(sent[step]).subspan(at, coin_size))))
        opened_at.push_back(step);
  EXPECT_EQ(opened_at, std::vector<std::size_t>{second_sums});
}

/// A change that party 0 makes to a word of its own Boolean shares.
struct BitSlip {
  int tensor = 0;
  /// The two values, and then their MACs.
  std::size_t word = 0;
  int bit = 0;
};

/// Opens two tensors of two words in one exchange and a third in the next, and checks.
std::vector<Session::Ending> open_bits(int parties, const std::vector<BitSlip>& slips,
                                       const Forgery& forgery) {
  const Plane plane{0xabcde, 42};
  const auto deal = [&](Source& source) {
    for (int tensor = 0; tensor < 3; ++tensor) source.boolean()->deliver_plane(plane);
  };
  const auto play = [&](Party& party, Supply& supply) {
    std::array<OpenedWords, 3> opened;
    for (int tensor = 0; tensor < 3; ++tensor) {
      Boolean shares = supply.next_plane(2).expand();
      for (const BitSlip& slip : slips)
        if (party.self() == 0 && slip.tensor == tensor) shares.words[slip.word] ^= 1ULL << slip.bit;
      opened[tensor] = party.open(shares);
      if (tensor > 0) party.exchange();
    }
    party.check();
    for (const OpenedWords& bits : opened) EXPECT_EQ(*bits, embed(plane));
  };
  return Session{Field::of(104), parties, deal, play, {}, {{0, forgery}}}.run();
}

/// Each exchange of bits has a message for them and one for the trailer, and the check has three.
constexpr std::size_t bit_steps = 7;

void forge_nothing(Tap& /*tap*/, int /*peer*/, std::size_t /*index*/, Bytes& /*message*/) {}

TEST(BooleanMacCheck, CatchesAnyWrongBitOfAValueOrAMac) {
  for (const Session::Ending& ending : open_bits(3, {}, forge_nothing)) EXPECT_FALSE(ending.error);
  for (int bit = 0; bit < 64; ++bit)
    for (const std::size_t word : {bit % 2, 2 + bit / 32})
      expect_caught(open_bits(2 + bit % 2, {{bit % 3, word, bit}}, forge_nothing), "the MAC check failed",
                    bit_steps);
}

TEST(BooleanMacCheck, CatchesErrorsThatWouldCancelUnderEqualCoefficients) {
  for (const BitSlip& other : {BitSlip{0, 1}, BitSlip{1}, BitSlip{2}})
    expect_caught(open_bits(2, {{}, other}, forge_nothing), "the MAC check failed", bit_steps);
}

TEST(BooleanMacCheck, OpensNoCheckValueIfThePartiesSawDifferentBits) {
  const auto forgery = [](Tap&, int peer, std::size_t index, Bytes& message) {
    if (index == 2 && peer == 2) message.back() ^= 0x80;
  };
  expect_caught(open_bits(3, {}, forgery), "reports other messages", bit_steps - 1);
}

TEST(BooleanMacCheck, AnErrorThatVanishesFromOneCombinationShowsInTheOther) {
  for (const std::uint64_t stream : {0, 1}) {
    // With the coefficients a and b, errors of b and a cancel.
    Words errors(2);
    Prg(Seed{2}).bytes(stream, 0, raw_bytes(errors));
    std::swap(errors[0], errors[1]);
    Openings openings;
    openings.words.push_back({std::make_shared<Words>(errors), Words(2)});
    Ledger ledger(Field::of(104), {.boolean = 1});
    ledger.fold(openings, Digest{2});
    const Bytes difference = ledger.take_difference();
    ByteReader sums(ByteView(difference).last(16), "the sums");
    for (const std::uint64_t sum : {0, 1}) EXPECT_EQ(sums.u64() == 0, sum == stream);
    EXPECT_FALSE(ledger.balances({difference}));
  }
}

}  // namespace
}  // namespace mpcnn
