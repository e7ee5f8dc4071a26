#include "runtime/spdz/agreement.hpp"

#include <gtest/gtest.h>

#include <thread>

#include "tests/runtime/spdz/session.hpp"
#include "tests/support/memory_network.hpp"

namespace mpcnn {
namespace {

struct Agreed {
  Digest run{};
  std::optional<Error> error;
};

std::vector<Agreed> agree_among_three(const Forgery& by_node_0) {
  std::vector<std::unique_ptr<Channel>> channels = memory_network(3, false);
  Sent unread;
  channels[0] = std::make_unique<Tap>(std::move(channels[0]), unread, by_node_0);
  std::vector<Agreed> all(channels.size());
  std::vector<std::jthread> threads(channels.size());
  for (std::size_t node = 0; node < all.size(); ++node)
    threads[node] = std::jthread([&, node] {
      try {
        all[node].run = agree(*channels[node], 3, {{"another program", Session::id()}}, true);
      } catch (const Error& error) {
        all[node].error = error;
      }
    });
  threads.clear();
  return all;
}

TEST(Agreement, GivesAllNodesOneIdentityThatNoOtherRunHas) {
  const std::vector<Agreed> first = agree_among_three(nullptr), second = agree_among_three(nullptr);
  EXPECT_EQ(first[0].run, first[1].run);
  EXPECT_EQ(first[0].run, first[2].run);
  EXPECT_NE(first[0].run, second[0].run);
}

TEST(Agreement, CatchesANodeThatShowsTwoNonces) {
  const std::vector<Agreed> all =
      agree_among_three([](Tap& /*tap*/, int peer, std::size_t index, Bytes& message) {
        if (peer == 1 && index == 0) message.back() ^= 1;
      });
  for (const int node : {1, 2})
    EXPECT_EQ(all[node].error.value_or(Error(Failure::fault, "none")).kind(), Failure::cheating);
}

}  // namespace
}  // namespace mpcnn
