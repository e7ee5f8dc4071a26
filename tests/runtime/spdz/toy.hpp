#pragma once

#include <gmock/gmock.h>

#include "runtime/spdz/reveal.hpp"
#include "tests/runtime/spdz/session.hpp"

/// A run so short that a test can name each of its messages. Party 0 is the cheater.
namespace mpcnn {

/// The messages of a Toy, from any party to any other, if nothing is relayed.
enum Step : std::size_t { first_round, second_round, last_coin, pledge, check_value, output, all_steps = 9 };

/// A round's message ends with the last coin's opening and the next one's commitment.
constexpr std::size_t coin_size = 32, trailer_size = coin_size + sizeof(Digest);

inline std::span<std::uint8_t> coin_opening_in(Bytes& message) {
  return std::span(message).last(trailer_size).first(coin_size);
}

/// Opens two tensors in one round and a third in the next, and then reveals a fourth.
struct Toy {
  /// What party 0 adds to one of its own shares. Its view then agrees with the others', and only MACs tell.
  struct Slip {
    int tensor = 0;
    std::size_t element = 0;
    std::int64_t amount = 1;
  };

  int parties = 2;
  std::size_t size = 2;
  std::vector<Slip> slips;
  /// Party 0's.
  Forgery forgery = [](Tap&, int, std::size_t, Bytes&) {};
  const Field& field = Field::of(104);
  Tactics tactics;

  std::vector<Session::Ending> run() const {
    const auto deal = [&](Source& source) {
      for (int tensor = 0; tensor < 4; ++tensor)
        source.deliver(source.constant(size, field.from_integer(42)));
      prepare_reveal(source, size, std::nullopt);
    };
    const auto play = [&](Party& party, Supply& supply) {
      std::vector<Shared> tensors(4);
      for (Shared& tensor : tensors) tensor = supply.next(size).expand();
      for (const auto& [tensor, element, amount] : party.self() == 0 ? slips : std::vector<Slip>{}) {
        const Span share = tensors[tensor].value.slice(element, 1);
        add(share, share, field.from_integer(amount));
      }
      for (int tensor = 0; tensor < 3; ++tensor) {
        party.open(std::move(tensors[tensor]));
        if (tensor > 0) party.exchange();
      }
      std::vector<Release> releases(1);
      releases[0].value = std::move(tensors[3]);
      EXPECT_EQ(integers_of(reveal(party, supply, std::move(releases))[0]), Integers(size, 42));
    };
    return Session{field, parties, deal, play, tactics, {{0, forgery}}}.run();
  }
};

/// Every party but party 0 reports cheating, one with these words, and none has sent more than `messages`.
inline void expect_caught(const std::vector<Session::Ending>& endings, const std::string& words,
                          std::size_t messages) {
  std::string errors;
  for (const Session::Ending& ending : std::span(endings).subspan(1)) {
    const Error error = ending.error.value_or(Error(Failure::fault, "nothing was noticed"));
    EXPECT_EQ(error.kind(), Failure::cheating) << error.what();
    for (const auto& [peer, sent] : ending.sent) EXPECT_LE(sent.size(), messages);
    errors += fmt::format("{}\n", error.what());
  }
  EXPECT_THAT(errors, testing::HasSubstr(words));
}

/// The prime itself, which is the least number outside the field.
inline void write_prime(const Field& field, Bytes& message) {
  pack(std::span(message).first(field.bytes()), vector_of(field, {-1}));
  ++message[0];
}

}  // namespace mpcnn
