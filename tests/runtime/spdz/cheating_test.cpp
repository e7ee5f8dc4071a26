#include <gtest/gtest.h>

#include <algorithm>
#include <random>

#include "tests/runtime/spdz/session.hpp"

/// Cheating in a whole run of a training program.
namespace mpcnn {
namespace {

/// An epoch of a tiny network. Its rounding is exact, so a run has one right result.
constexpr const char* training_source = R"(
import nn
precision(rounding = "exact")
input x: fixed[2, 2] from all
input y: fixed[2, 1] from all
model net(x) { return x |> dense(2) |> relu() |> dense(1) }
train(net, x, y, loss = relu_loss, optimizer = sgd(rate = 0.25), batch = 6)
reveal net to all
reveal total = sum(y) to party 1
)";

struct Training {
  Training(int parties, const Tactics& chosen)
      : program(compile_text(training_source, {.parties = parties})), tactics(chosen) {
    for (int i = 0; i < 4 * parties; ++i) inputs["x"].push_back((i * 7 % 11 - 4) / 4.0);
    for (int i = 0; i < 2 * parties; ++i) inputs["y"].push_back(i % 2);
    sent.resize(static_cast<std::size_t>(parties));
    const auto record = [&](int party, std::unique_ptr<Channel> honest) {
      return std::make_unique<Tap>(std::move(honest), sent[party], nullptr);
    };
    right = run_parties(program, inputs, {record}, tactics).parties;
    EXPECT_EQ(right[1].outputs, run_clear(program, inputs));
  }

  /// The parties below `cheaters` cheat. Returns how many of the others gave a result, which must be right.
  int finishers(int cheaters, const Forgery& forgery) const {
    std::vector<Sent> unread(sent.size());
    const auto tap = [&](int party, std::unique_ptr<Channel> honest) {
      return std::make_unique<Tap>(std::move(honest), unread[party], party < cheaters ? forgery : nullptr);
    };
    const SecureRun run = run_parties(program, inputs, {tap}, tactics);
    int count = 0;
    for (int party = cheaters; party < program.parties; ++party) {
      const PartyRun& own = run.parties[party];
      if (own.outputs.empty()) {
        const Error error = own.error.value_or(Error(Failure::fault, "no error"));
        EXPECT_EQ(error.kind(), Failure::cheating) << error.what();
      } else {
        EXPECT_EQ(own.outputs, right[party].outputs);
        ++count;
      }
    }
    return count;
  }

  Program program;
  Tactics tactics;
  Tensors inputs;
  /// Of an honest run.
  std::vector<Sent> sent;
  std::vector<PartyRun> right;
};

/// The number of parties, how many of them cheat, and their tactics.
class Cheaters : public testing::TestWithParam<std::tuple<int, int, int>> {
 protected:
  int parties = std::get<0>(GetParam()), cheaters = std::get<1>(GetParam());
  Training training{parties, all_tactics.at(std::get<2>(GetParam()))};
  /// What party 0 sends to the last party.
  const std::vector<Bytes>& messages = training.sent[0][parties - 1];
};

INSTANTIATE_TEST_SUITE_P(OneOrAllButOne, Cheaters,
                         testing::Values(std::tuple{2, 1, 0}, std::tuple{3, 1, 0}, std::tuple{3, 1, 1},
                                         std::tuple{3, 2, 1}, std::tuple{4, 3, 0}, std::tuple{2, 1, 2}));

TEST_P(Cheaters, AreCaughtByAllIfTheyAlterTheStartOfAnyMessage) {
  // A message starts with a share, an input, a coin, a view or a check value. Each cheater alters another
  // bit.
  for (std::size_t step = 0; step < messages.size(); ++step) {
    const auto forgery = [&](Tap& tap, int peer, std::size_t index, Bytes& message) {
      if (index == step && peer >= cheaters) message[0] ^= 1U << tap.self();
    };
    EXPECT_EQ(training.finishers(cheaters, forgery), 0) << "message " << step;
  }
}

TEST_P(Cheaters, CannotChangeAResultByAlteringAnyMessageToOneParty) {
  std::mt19937 random(1);
  for (std::size_t step = 0; step < messages.size(); ++step) {
    const std::size_t byte = random() % messages[step].size();
    const auto flip = static_cast<std::uint8_t>(1 + random() % 255);
    const auto forgery = [&](Tap& tap, int peer, std::size_t index, Bytes& message) {
      if (index == step && peer == parties - 1 && tap.self() == static_cast<int>(step) % cheaters)
        message[byte] ^= flip;
    };
    const int finishers = training.finishers(cheaters, forgery);
    // The last check's three messages hold no shares, and one who is told no lie there may finish.
    EXPECT_TRUE(finishers == 0 || step + 3 >= messages.size()) << "message " << step << ", byte " << byte;
  }
}

/// Adds 1 to every value or every MAC of one piece of material, or flips some bits of a Boolean one.
class SpoiltSupply : public Supply {
 public:
  SpoiltSupply(std::unique_ptr<Supply> inner, int piece, Vector Shared::*part, std::uint64_t flips,
               int& pieces)
      : inner_(std::move(inner)), piece_(piece), part_(part), flips_(flips), pieces_(pieces = 0) {}

  Element key_share() const override { return inner_->key_share(); }
  Delivery next(std::size_t size) override { return spoil(inner_->next(size)); }
  Delivery next_random(std::size_t size) override { return spoil(inner_->next_random(size)); }
  std::unique_ptr<OwnedMask> next_owned_mask(int owner, std::size_t size) override {
    std::unique_ptr<OwnedMask> mask = inner_->next_owned_mask(owner, size);
    if (pieces_++ != piece_) return mask;
    return std::make_unique<Mask>(std::move(mask), part_);
  }

  std::uint64_t boolean_key_share() const override { return inner_->boolean_key_share(); }
  BooleanDelivery next_random_words(std::size_t size) override {
    return spoil(inner_->next_random_words(size));
  }
  BooleanDelivery next_plane(std::size_t size) override { return spoil(inner_->next_plane(size)); }

 private:
  struct Mask : OwnedMask {
    Mask(std::unique_ptr<OwnedMask> honest, Vector Shared::*spoilt)
        : inner(std::move(honest)), part(spoilt) {}
    void read_shares(std::size_t first, std::size_t count, Shared& out, std::size_t at) const override {
      inner->read_shares(first, count, out, at);
      add_one((out.*part).slice(at, count));
    }
    void read_plain(std::size_t first, Span out) const override { inner->read_plain(first, out); }

    std::unique_ptr<OwnedMask> inner;
    Vector Shared::*part;
  };

  static void add_one(Span shares) { add(shares, shares, shares.field->from_integer(1)); }

  Delivery spoil(Delivery delivery) {
    if (pieces_++ != piece_) return delivery;
    return Delivery([part = part_, honest = std::make_shared<Delivery>(std::move(delivery))] {
      Shared shares = honest->expand();
      add_one(shares.*part);
      return shares;
    });
  }

  BooleanDelivery spoil(BooleanDelivery delivery) {
    const auto honest = std::make_shared<BooleanDelivery>(std::move(delivery));
    return BooleanDelivery([honest, flips = pieces_++ == piece_ ? flips_ : 0, macs = part_ == &Shared::mac] {
      Boolean shares = honest->expand();
      for (std::uint64_t& word : macs ? shares.macs() : shares.values()) word ^= flips;
      return shares;
    });
  }

  std::unique_ptr<Supply> inner_;
  int piece_;
  Vector Shared::*part_;
  std::uint64_t flips_;
  int& pieces_;
};

/// Uses each kind of material: input masks, elementwise and matrix triples, masks for truncation, a
/// comparison's, a sign's and a floor's, random bits, and those of a reveal to all and to one. Its tensors
/// are long enough that a comparison all but surely takes some of both factors that are prepared for it.
constexpr const char* material_source = R"(
import nn
parties 3
precision(integer = 16, fraction = 6)
input x: fixed[4, 12] in [-4, 4] from all
model net(x) { return x |> dropout(0.5) }
let y = relu(x @ x)
let z = rounded(y * y, 4)
reveal kept = net(z, training = true) + z to all
reveal whole = floor(x) to party 2
reveal greater = max(x * x, axis = 0) to all
)";

TEST(Material, ThatIsAlteredIsCaughtWhateverItsKind) {
  const Program program = compile_text(material_source);
  for (const Opcode opcode : {Opcode::input, Opcode::product, Opcode::truncate, Opcode::compare, Opcode::sign,
                              Opcode::floor, Opcode::random_bits})
    EXPECT_GT(std::ranges::count(program.code, opcode, &Instruction::opcode), 0) << info(opcode).name;

  std::array<int, 2> pieces{};
  const auto run = [&](const Tactics& tactics, int cheaters, int piece, Vector Shared::*part) {
    const auto spoil = [&](int party, std::unique_ptr<Supply> honest) -> std::unique_ptr<Supply> {
      if (party >= cheaters) return honest;
      return std::make_unique<SpoiltSupply>(std::move(honest), piece, part, 0x5555555555555555ULL << party,
                                            pieces[party]);
    };
    return run_parties(program, {{"x", std::vector<double>(144, 1.5)}}, {.supply = spoil}, tactics).parties;
  };
  for (const Tactics& tactics : {Tactics{}, fewest_bytes}) {
    ASSERT_FALSE(run(tactics, 1, -1, &Shared::value)[2].error);
    const int count = pieces[0];
    for (int piece = 0; piece < count; ++piece)
      for (const int part : {0, 1})
        for (const PartyRun& party : run(tactics, 1 + (piece + part) % 2, piece, share_parts[part])) {
          EXPECT_TRUE(party.error && party.error->kind() == Failure::cheating)
              << "piece " << piece << " of " << count;
          EXPECT_TRUE(party.outputs.empty());
        }
  }
}

}  // namespace
}  // namespace mpcnn
