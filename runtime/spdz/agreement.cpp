#include "runtime/spdz/agreement.hpp"

#include <algorithm>

#include "runtime/crypto/prg.hpp"

namespace mpcnn {
namespace {

/// Everyone's message, this node's too.
std::vector<Message> tell_all(Channel& channel, int nodes, const Message& mine) {
  std::vector<Message> all(static_cast<std::size_t>(nodes), mine);
  for (int node = 0; node < nodes; ++node)
    if (node != channel.self()) channel.send(node, mine);
  for (int node = 0; node < nodes; ++node)
    if (node != channel.self()) all[node] = channel.receive(node, mine.size());
  return all;
}

}  // namespace

Digest agree(Channel& channel, int nodes, const std::vector<Term>& terms, bool ready) {
  ByteWriter mine;
  for (const Term& term : terms) mine.raw(term.digest);
  mine.u8(ready ? 1 : 0);
  mine.raw(random_seed());
  const std::vector<Message> offers = tell_all(channel, nodes, Message(mine.take()));

  Hasher run("mpcnn run");
  std::string problems;
  for (int node = 0; node < nodes; ++node) {
    run.add(offers[node].bytes());
    ByteReader offer(offers[node].bytes(), "an offer");
    for (const Term& term : terms)
      if (!std::ranges::equal(offer.raw(sizeof(Digest)), term.digest))
        problems += fmt::format("; {} has {}", channel.name(node), term.difference);
    if (offer.u8() != 1)
      problems +=
          fmt::format("; {} could not get ready, and has the cause in its own log", channel.name(node));
  }

  // Nobody leaves until all have seen every offer, so that each can name the cause itself.
  const Digest identity = run.digest();
  try {
    for (const Message& seen : tell_all(channel, nodes, Message(Bytes(identity.begin(), identity.end()))))
      if (!std::ranges::equal(seen.bytes(), identity))
        fail(Failure::cheating, "some node told different nodes different things at the start");
  } catch (const Error&) {
    if (problems.empty()) throw;
  }
  if (!problems.empty()) fail("the run cannot start: {}", problems.substr(2));
  return identity;
}

}  // namespace mpcnn
