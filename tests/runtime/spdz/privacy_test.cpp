#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <mutex>
#include <set>

#include "runtime/spdz/planes.hpp"
#include "runtime/spdz/reveal.hpp"
#include "tests/runtime/spdz/session.hpp"

namespace mpcnn {
namespace {

/// Secret randomness has no seed, so a count gets this many standard deviations. An honest one leaves them
/// once in 10^11 runs.
constexpr double deviations = 7;

void expect_odds(double count, std::size_t trials, double odds) {
  const auto n = static_cast<double>(trials);
  EXPECT_NEAR(count, n * odds, deviations * std::sqrt(n * odds * (1 - odds)) + 5);
}

double ones_in(ConstSpan bits) { return bits.field->decode(sum(bits), 0); }

/// No two elements are equal, and each bit is 1 in half of them, up to the field's top bit.
void expect_uniform(ConstSpan elements, const std::string& what) {
  SCOPED_TRACE(what);
  Vector bits(*elements.field, elements.size);
  for (int bit = 0; bit < elements.field->bits(); ++bit) {
    extract_bits(bits, elements, bit, 1);
    expect_odds(ones_in(bits), elements.size, 0.5);
  }
  std::vector<std::array<std::uint64_t, max_limbs>> sorted(elements.size);
  for (std::size_t i = 0; i < elements.size; ++i) sorted[i] = elements.get(i).limbs;
  std::ranges::sort(sorted);
  EXPECT_TRUE(std::ranges::adjacent_find(sorted) == sorted.end());
}

/// Each of the low bits differs in half of the words.
void expect_fair(const Words& a, const Words& b, int bits) {
  for (int bit = 0; bit < bits; ++bit) {
    const auto set = [&](std::uint64_t word) { return (word >> bit & 1) != 0; };
    expect_odds(static_cast<double>(std::ranges::count_if(a ^ b, set)), a.size(), 0.5);
  }
}

/// What two parties opened in the message at `index`.
Vector opened_in(const Field& field, const std::vector<Session::Ending>& endings, std::size_t index,
                 std::size_t count) {
  Vector total = elements_in(field, endings[0].sent.at(1).at(index), count);
  add(total, total, elements_in(field, endings[1].sent.at(0).at(index), count));
  return total;
}

/// Both parties' shares of the secret are 0, so all that is random must come from the masks.
Session round_zeros(const Field& field, std::size_t size, const Rounding& how, const Tactics& tactics,
                    std::array<Rounded, 2>& outs, const std::map<int, Forgery>& cheaters = {}) {
  const auto deal = [=](Source& source) { prepare_rounding(source, size, how, tactics); };
  const auto play = [size, how, &outs](Party& party, Supply& supply) {
    Shared zero = share(party.key(), Vector::zeros(party.field(), size));
    std::vector<Protocol> protocols;
    protocols.push_back(round_shares(party, supply, std::move(zero), how, outs[party.self()]));
    run_together(party, protocols);
  };
  return {field, 2, deal, play, tactics, cheaters};
}

TEST(Privacy, EveryOpeningOfARoundingIsUniformOverTheWholeField) {
  constexpr std::size_t size = 1100;
  using Kind = Rounding::Kind;
  for (const int bits : {104, 208})
    for (const Rounding& how :
         {Rounding{Kind::truncate, 0}, Rounding{Kind::truncate, 16}, Rounding{Kind::floor, 3},
          Rounding{Kind::compare, 0, 4}, Rounding{Kind::compare, 16, 4, true},
          Rounding{Kind::compare, 16, 4, false, true}}) {
      const Field& field = Field::of(bits);
      std::array<Rounded, 2> outs;
      const auto endings = round_zeros(field, size, how, {}, outs).run_honestly();
      const std::vector<Load> openings = rounding_loads(size, how, {});
      ASSERT_EQ(endings[0].sent.at(1).size(), openings.size());
      for (std::size_t round = 0; round < openings.size(); ++round) {
        const auto count = static_cast<std::size_t>(openings[round].elements);
        expect_uniform(opened_in(field, endings, round, count), fmt::format("opening {}", round));
        for (const int party : {0, 1})
          expect_uniform(elements_in(field, endings[party].sent.at(1 - party)[round], count), "shares");
      }
      if (how.kind == Kind::compare) expect_odds(ones_in(outs[0].sign.opened), size, 0.5);
    }
}

TEST(Privacy, AMaskThatIsDrawnWholeHidesTheWholeField) {
  constexpr std::size_t size = 1100;
  using Kind = Rounding::Kind;
  for (const int bits : {104, 208})
    for (const Rounding& how :
         {Rounding{Kind::truncate, 16}, Rounding{Kind::floor, 3}, Rounding{Kind::compare, 16, 4},
          Rounding{Kind::compare, 16, 4, false, true}}) {
      const Field& field = Field::of(bits);
      ASSERT_TRUE(draws_whole_mask(size, how, fewest_bytes));
      std::array<Rounded, 2> outs;
      const auto endings = round_zeros(field, size, how, fewest_bytes, outs).run_honestly();
      expect_uniform(opened_in(field, endings, 0, size), "c");
      for (const int party : {0, 1})
        expect_uniform(elements_in(field, endings[party].sent.at(1 - party)[0], size), "shares");
    }
}

/// Compares zeros of 7 bits on a tree, whose exchanges are c, two levels of merges, three of a check, and the
/// result.
std::vector<Session::Ending> compare_on_tree(std::size_t size, const std::map<int, Forgery>& cheaters = {}) {
  std::array<Rounded, 2> outs;
  return round_zeros(Field::of(104), size, {Rounding::Kind::compare, 0, 7}, all_tactics[2], outs, cheaters)
      .run();
}

TEST(Privacy, ATreeOpensUniformElementsAndThenAUniformBit) {
  constexpr std::size_t size = 2048;
  const Field& field = Field::of(104);
  const auto endings = compare_on_tree(size);
  expect_uniform(opened_in(field, endings, 1, 5 * size), "the first merges");
  expect_uniform(opened_in(field, endings, 2, 2 * size), "the last merge");
  expect_uniform(elements_in(field, endings[0].sent.at(1)[6], size), "shares of the result");
  // With z = 0 the compared bits are equal, so the result is the hiding bit alone.
  expect_odds(ones_in(opened_in(field, endings, 6, size)), size, 0.5);
}

TEST(Privacy, ATreesResultStaysClosedIfAMergeWasTamperedWith) {
  const Forgery forgery = [](Tap&, int, std::size_t index, Bytes& message) {
    if (index == 2) shift_element(Field::of(104), message, 0, Element{{1}});
  };
  const Session::Ending honest = compare_on_tree(4, {{0, forgery}})[1];
  EXPECT_EQ(honest.error.value_or(Error(Failure::fault, "")).kind(), Failure::cheating);
  EXPECT_LE(honest.sent.at(0).size(), 6);
}

TEST(Privacy, EveryOpenedWordIsUniformAndIndependentOfTheOthers) {
  constexpr std::size_t words = 512, size = words * plane_bits;
  const Field& field = Field::of(104);
  const Rounding how{Rounding::Kind::compare, 0, 22};
  std::array<Rounded, 2> outs;
  const auto endings = round_zeros(field, size, how, fewest_bytes, outs).run_honestly();
  expect_odds(ones_in(outs[0].sign.opened), size, 0.5);

  // After c, each exchange has a message of words and one for its trailer.
  std::vector<Words> wires{Words(words)};
  const std::vector<Bytes>&first = endings[0].sent.at(1), &second = endings[1].sent.at(0);
  for (std::size_t index = 1; index < first.size(); index += 2)
    for (ByteReader a(first[index], "words"), b(second[index], "words"); a.remaining() > 0;)
      for (std::uint64_t& word : wires.emplace_back(words)) word = a.u64() ^ b.u64();
  ASSERT_EQ(wires.size(), 1 + 8 + 3 + 2 + 1);
  const Vector c = opened_in(field, endings, 0, size);
  for (std::size_t a = 1; a < wires.size(); ++a) {
    for (std::size_t b = 0; b < a; ++b) expect_fair(wires[a], wires[b], 64);
    for (int bit = 0; bit <= how.width; ++bit) expect_fair(project(wires[a]), bit_plane(c, bit), plane_bits);
  }
}

TEST(Privacy, TheDealersSharesMasksAndKeysAreUniformAndFresh) {
  constexpr std::size_t size = 1500;
  const Field& field = Field::of(104);
  // Every vector that any party gets in either of two runs goes into one heap, where nothing may repeat.
  std::vector<Vector> heap;
  std::set<std::array<std::uint64_t, max_limbs>> keys;
  std::mutex mutex;
  const Session session{field, 3,
                        [&](Source& source) {
                          for (int i = 0; i < 3; ++i) source.deliver(source.constant(size, {}));
                          for (int i = 0; i < 2; ++i) source.deliver_random(size);
                          for (const int owner : {0, 1, 1}) source.deliver_owned_mask(owner, size);
                        },
                        [&](Party& party, Supply& supply) {
                          std::vector<Shared> all(8);
                          for (int i = 0; i < 5; ++i)
                            all[i] = (i < 3 ? supply.next(size) : supply.next_random(size)).expand();
                          for (int i = 5; i < 8; ++i) {
                            const int owner = i == 5 ? 0 : 1;
                            const std::unique_ptr<OwnedMask> mask = supply.next_owned_mask(owner, size);
                            all[i] = zeros_like(all[0], size);
                            mask->read_shares(0, size, all[i], 0);
                            if (party.self() == owner) continue;
                            EXPECT_THROW(mask->read_plain(0, all[i].value), std::logic_error);
                            all[i].value = {};
                          }
                          const std::lock_guard lock(mutex);
                          keys.insert(supply.key_share().limbs);
                          keys.insert({supply.boolean_key_share()});
                          for (Shared& shares : all)
                            for (const auto part : share_parts)
                              if ((shares.*part).present()) heap.push_back(std::move(shares.*part));
                        }};
  session.run_honestly();
  session.run_honestly();
  EXPECT_EQ(keys.size(), 12U);
  Vector all(field, heap.size() * size);
  for (std::size_t i = 0; i < heap.size(); ++i) copy(all.slice(i * size, size), heap[i]);
  expect_uniform(all, "all material");
}

TEST(Privacy, NoShareOfAWordRepeatsAndThoseOfAPlaneAreFairBits) {
  constexpr std::size_t size = 17000;
  std::set<std::uint64_t> words;
  std::vector<Plane> planes{Plane(size)};
  std::mutex mutex;
  Session{Field::of(104), 3,
          [&](Source& source) {
            for (int i = 0; i < 2; ++i) {
              source.boolean()->deliver_random_words(size);
              source.boolean()->deliver_plane(Plane(size));
            }
          },
          [&](Party&, Supply& supply) {
            for (int i = 0; i < 2; ++i) {
              const Boolean pad = supply.next_random_words(size).expand(),
                            bits = supply.next_plane(size).expand();
              Words times_ones(size);
              add_products(times_ones, bits.values(), embed(Plane(size, ~0ULL)));
              const std::lock_guard lock(mutex);
              words.insert(pad.words.begin(), pad.words.end());
              words.insert(bits.macs().begin(), bits.macs().end());
              planes.push_back(project(times_ones));
            }
          }}
      .run_honestly();
  EXPECT_EQ(words.size(), size * 3 * 2 * 3);
  for (std::size_t a = 1; a < planes.size(); ++a)
    for (std::size_t b = 0; b < a; ++b) expect_fair(planes[a], planes[b], plane_bits);
}

TEST(Privacy, BiasedBitsHaveTheirOdds) {
  constexpr std::size_t size = 40000;
  const Field& field = Field::of(104);
  for (const std::int64_t threshold : {1, 0x199a, 0x4000, 0x8000, 0xb333, 0xc000, 0xffff}) {
    SCOPED_TRACE(threshold);
    Session{field, 2, [&](Source& source) { prepare_biased_bits(source, size, threshold); },
            [&](Party& party, Supply& supply) {
              const Vector bits = open_checked(party, supply.next(size).expand());
              EXPECT_TRUE(extremes(bits, 0).low >= 0 && extremes(bits, 0).high <= 1);
              const double odds = std::ldexp(static_cast<double>(threshold), -odds_bits);
              expect_odds(ones_in(bits), size, odds);
              // Pairs of bits are independent too.
              const Element both = dot(bits.slice(0, size / 2), bits.slice(size / 2, size / 2));
              expect_odds(field.decode(both, 0), size / 2, odds * odds);
            }}
        .run_honestly();
  }
}

/// Runs a program on three parties, and records their messages.
SecureRun run_tapped(const Program& program, const Tensors& inputs, std::array<Sent, 3>& sent) {
  return run_parties(program, inputs, {[&](int party, std::unique_ptr<Channel> honest) {
                       return std::make_unique<Tap>(std::move(honest), sent[party], nullptr);
                     }});
}

/// The messages of a run that only takes inputs and reveals: the input, a check, and then the output.
constexpr std::size_t input_message = 0, output_message = 4;

TEST(Privacy, RevealingASumExposesNoInput) {
  constexpr std::size_t size = 200;
  const Program program =
      compile_text("parties 3\ninput x: int[1, 200] from all\nreveal total = x[0] + x[1] + x[2] to all\n");
  const Field& field = program.field();
  std::array<Sent, 3> sent;
  const SecureRun run = run_tapped(program, {{"x", std::vector<double>(3 * size, 7)}}, sent);
  EXPECT_EQ(run.parties[0].outputs.at("total"), std::vector<double>(size, 21));
  for (const int party : {1, 2}) {
    // The party announces x - r and holds r as its share, so the two messages must not add up to x.
    Vector announced = elements_in(field, sent[party][0][input_message], size);
    const Vector opened = elements_in(field, sent[party][0][output_message], size);
    expect_uniform(announced, "the masked input");
    expect_uniform(opened, "the share of the sum");
    add(announced, announced, opened);
    expect_uniform(announced, "both together");
  }
}

TEST(Privacy, OnlyTheRecipientLearnsAPrivateOutput) {
  constexpr std::size_t size = 200;
  const Program program =
      compile_text("parties 3\ninput x: int[1, 200] from all\nreveal y = x[0] + x[2] to party 1\n");
  const Field& field = program.field();
  std::array<Sent, 3> sent;
  const SecureRun run = run_tapped(program, {{"x", std::vector<double>(3 * size, 7)}}, sent);
  Vector opened = Vector::zeros(field, size);
  for (int party = 0; party < 3; ++party) {
    EXPECT_FALSE(run.parties[party].error);
    EXPECT_EQ(run.parties[party].outputs,
              (party == 1 ? Tensors{{"y", std::vector<double>(size, 14)}} : Tensors{}));
    add(opened, opened, elements_in(field, sent[party][(party + 1) % 3][output_message], size));
  }
  expect_uniform(opened, "what all parties see opened");
}

TEST(Privacy, ExactRoundingLeavesNothingToAMask) {
  const std::string rest =
      "parties 2\ninput x: fixed[4] from all\nlet y = x * x * x * x * x\nreveal z = y * (y > x) to all\n";
  const auto stochastic = [](const Instruction& in) {
    return (in.opcode == Opcode::truncate || in.opcode == Opcode::compare) && rounding_of(in).shift > 0;
  };
  EXPECT_TRUE(std::ranges::any_of(compile_text(rest).code, stochastic));
  EXPECT_TRUE(
      std::ranges::none_of(compile_text("precision(rounding = \"exact\")\n" + rest).code, stochastic));
}

}  // namespace
}  // namespace mpcnn
