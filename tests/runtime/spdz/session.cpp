#include "tests/runtime/spdz/session.hpp"

#include <cmath>
#include <thread>

#include "runtime/prep/dealer.hpp"
#include "tests/support/memory_network.hpp"

namespace mpcnn {

ByteView Tap::peek(int peer, std::size_t size) {
  if (!peeked_.contains(peer)) peeked_.emplace(peer, inner_->receive(peer, size));
  return peeked_[peer].bytes();
}

void Tap::send(int peer, Message message) {
  Bytes bytes(message.bytes().begin(), message.bytes().end());
  if (forgery_) forgery_(*this, peer, sent_[peer].size(), bytes);
  sent_[peer].push_back(bytes);
  inner_->send(peer, Message(std::move(bytes)));
}

Message Tap::receive(int peer, std::size_t size) {
  const auto peeked = peeked_.extract(peer);
  return peeked ? peeked.mapped() : inner_->receive(peer, size);
}

void Tap::abort(Failure kind) noexcept {
  if (!forgery_) return inner_->abort(kind);
  try {
    inner_->close();
  } catch (const Error&) {
    // An honest party has aborted already, so this tells nobody anything new.
    inner_->abort(Failure::peer_lost);
  }
}

std::vector<Session::Ending> Session::run() const {
  std::vector<std::unique_ptr<Channel>> channels = memory_network(parties, true);
  std::vector<Ending> endings(channels.size());
  std::vector<std::jthread> threads;
  threads.reserve(channels.size());
  for (int node = 0; node <= parties; ++node)
    threads.emplace_back([&, node] {
      Sent& sent = endings[node].sent;
      Tap tap(std::move(channels[node]), sent, cheaters.contains(node) ? cheaters.at(node) : nullptr);
      try {
        with_channel(tap, [&] {
          if (node == parties) return deal(*make_dealer(field, parties, tap));
          const std::unique_ptr<Supply> supply = make_dealt_supply(field, parties, tap);
          Party party(field, parties, tap, supply->key_share(), id(), tactics, supply->boolean_key_share());
          play(party, *supply);
        });
      } catch (const Error& error) {
        endings[node].error = error;
      }
    });
  threads.clear();
  endings.pop_back();
  return endings;
}

std::vector<Session::Ending> Session::run_honestly() const {
  std::vector<Ending> endings = run();
  for (const Ending& ending : endings)
    if (ending.error) fail("an honest run failed: {}", ending.error->what());
  return endings;
}

Vector vector_of(const Field& field, const Integers& values) {
  Vector vector(field, values.size());
  for (std::size_t i = 0; i < values.size(); ++i) vector.set(i, field.from_integer(values[i]));
  return vector;
}

Integers integers_of(ConstSpan elements) {
  std::vector<double> decoded(elements.size);
  decode(decoded, elements, 0);
  Integers values(elements.size);
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (std::abs(decoded[i]) > 0x1p53) fail("element {} is {}, which is no small integer", i, decoded[i]);
    values[i] = static_cast<std::int64_t>(decoded[i]);
  }
  return values;
}

Vector elements_in(const Field& field, ByteView message, std::size_t count) {
  Vector elements(field, count);
  if (message.size() < count * field.bytes() || !unpack(elements, message.first(count * field.bytes())))
    fail("a message does not start with {} field elements", count);
  return elements;
}

void shift_element(const Field& field, Bytes& message, std::size_t index, const Element& amount) {
  Vector element = elements_in(field, ByteView(message).subspan(index * field.bytes()), 1);
  add(element, element, amount);
  pack(std::span(message).subspan(index * field.bytes(), field.bytes()), element);
}

Vector open_checked(Party& party, Shared shares) {
  const Opened opened = party.open(std::move(shares));
  party.exchange();
  party.check();
  return Vector::copy_of(*opened);
}

}  // namespace mpcnn
