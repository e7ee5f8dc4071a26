#include "runtime/spdz/party.hpp"

#include <algorithm>
#include <utility>

#include "runtime/crypto/prg.hpp"

namespace mpcnn {
namespace {

/// A coin's opening is a seed and a nonce, and a trailer is the last coin's opening and the next one's
/// commitment.
constexpr std::size_t nonce_bytes = 16;
constexpr std::size_t coin_bytes = sizeof(Seed) + nonce_bytes;
constexpr std::size_t trailer_bytes = coin_bytes + sizeof(Digest);

/// The part of a round's openings that travels in one message.
struct Parcel {
  std::vector<Span> spans;
  std::size_t bytes = 0;
};

/// There is always a last parcel, with room for the trailer.
std::vector<Parcel> parcel_out(const std::vector<Span>& openings, const Field& field) {
  const std::size_t capacity = (max_message_bytes - trailer_bytes) / field.bytes() * field.bytes();
  std::vector<Parcel> parcels(1);
  for (const Span& opening : openings)
    for (std::size_t done = 0; done < opening.size;) {
      if (parcels.back().bytes == capacity) parcels.emplace_back();
      Parcel& parcel = parcels.back();
      const std::size_t count = std::min(opening.size - done, (capacity - parcel.bytes) / field.bytes());
      parcel.spans.push_back(opening.slice(done, count));
      parcel.bytes += count * field.bytes();
      done += count;
    }
  return parcels;
}

Message pack_parcel(const Parcel& parcel, ByteView trailer) {
  const std::size_t size = parcel.bytes + trailer.size();
  const std::shared_ptr<std::uint8_t[]> buffer(new std::uint8_t[size]);
  std::uint8_t* at = buffer.get();
  for (const Span& span : parcel.spans) {
    pack({at, span.size * span.field->bytes()}, span);
    at += span.size * span.field->bytes();
  }
  std::ranges::copy(trailer, at);
  return {buffer, {buffer.get(), size}};
}

bool add_parcel(const Parcel& parcel, ByteView bytes) {
  for (const Span& span : parcel.spans) {
    if (!unpack_add(span, bytes.first(span.size * span.field->bytes()))) return false;
    bytes = bytes.subspan(span.size * span.field->bytes());
  }
  return true;
}

Bytes pack_element(const Field& field, const Element& element) {
  Vector one(field, 1);
  one.set(0, element);
  Bytes bytes(field.bytes());
  pack(bytes, one);
  return bytes;
}

Bytes joined(ByteView first, ByteView second) {
  Bytes bytes(first.size() + second.size());
  std::ranges::copy(second, std::ranges::copy(first, bytes.begin()).out);
  return bytes;
}

}  // namespace

Party::Party(const Field& field, int parties, Channel& channel, const Element& key_share, const Digest& run)
    : field_(field),
      parties_(parties),
      channel_(channel),
      key_{key_share, channel.self() == 0},
      run_(run),
      coin_opening_(coin_bytes),
      transcript_("mpcnn transcript") {
  transcript_.add(run);
}

Traffic Party::exchange_cost(const Field& field, std::int64_t elements) {
  return {1, elements * static_cast<std::int64_t>(field.bytes()) + static_cast<std::int64_t>(trailer_bytes)};
}

Traffic Party::check_cost(const Field& field) {
  return {3, static_cast<std::int64_t>(trailer_bytes + 2 * sizeof(Digest) + field.bytes() + nonce_bytes)};
}

void Party::begin_round() {
  if (retired_) fail(Failure::cheating, "a MAC check did not pass, so this MAC key is retired");
  ++traffic_.rounds;
}

void Party::send_to_all(const Message& message) {
  for (int step = 1; step < parties_; ++step) {
    channel_.send((self() + step) % parties_, message);
    traffic_.bytes += static_cast<std::int64_t>(message.size());
  }
}

std::vector<Bytes> Party::swap(const Bytes& mine) {
  ++traffic_.rounds;
  send_to_all(Message(mine));
  std::vector<Bytes> all(static_cast<std::size_t>(parties_), mine);
  for (int peer = 0; peer < parties_; ++peer)
    if (peer != self()) std::ranges::copy(channel_.receive(peer, mine.size()).bytes(), all[peer].begin());
  return all;
}

Digest Party::commitment(std::string_view purpose, std::int64_t round, int party, ByteView opening) const {
  return commit({purpose, run_, static_cast<std::uint64_t>(round), party}, opening);
}

Opened Party::open(Shared shares) {
  queued_.push_back({std::make_shared<Vector>(std::move(shares.value)), std::move(shares.mac)});
  return queued_.back().values;
}

void Party::exchange() {
  begin_round();
  std::vector<Span> spans;
  spans.reserve(queued_.size());
  for (const Opening& opening : queued_) spans.push_back(opening.values->span());
  const std::vector<Parcel> parcels = parcel_out(spans, field_);
  std::vector<Bytes> trailers(static_cast<std::size_t>(parties_), next_coin_trailer());
  const auto trailer_size = [&](const Parcel& parcel) {
    return &parcel == &parcels.back() ? trailer_bytes : 0;
  };

  for (const Parcel& parcel : parcels)
    send_to_all(pack_parcel(parcel, ByteView(trailers[self()]).first(trailer_size(parcel))));
  for (const Parcel& parcel : parcels)
    for (int peer = 0; peer < parties_; ++peer) {
      if (peer == self()) continue;
      const Message message = channel_.receive(peer, parcel.bytes + trailer_size(parcel));
      if (!add_parcel(parcel, message.bytes()))
        fail(Failure::cheating, "{} sent a share outside the field", channel_.name(peer));
      std::ranges::copy(message.bytes().subspan(parcel.bytes), trailers[peer].begin());
    }

  toss_coin(trailers);
  unfolded_ = std::exchange(queued_, {});
}

Bytes Party::next_coin_trailer() {
  Bytes fresh(coin_bytes);
  system_random(fresh);
  Bytes trailer = joined(coin_opening_, commitment("coin", traffic_.rounds, self(), fresh));
  coin_opening_ = std::move(fresh);
  return trailer;
}

void Party::toss_coin(const std::vector<Bytes>& trailers) {
  // The first round has no coin to open. Its zeros go into the transcript like any other opening.
  const bool committed = !coin_commitments_.empty();
  coin_commitments_.resize(trailers.size());
  Hasher coin("mpcnn coin");
  for (int party = 0; party < parties_; ++party) {
    const ByteView opening = ByteView(trailers[party]).first(coin_bytes);
    if (committed && commitment("coin", coin_round_, party, opening) != coin_commitments_[party])
      fail(Failure::cheating, "{} opened a coin that it had not committed to", channel_.name(party));
    coin.add(opening);
    std::ranges::copy(ByteView(trailers[party]).subspan(coin_bytes), coin_commitments_[party].begin());
  }
  coin_round_ = traffic_.rounds;
  fold(coin.digest());
}

void Party::fold(const Digest& coin) {
  constexpr std::size_t step = 1024;
  Seed seed;
  std::copy_n(coin.begin(), seed.size(), seed.begin());
  Prg prg(seed);
  Vector drawn(field_, step);
  std::uint64_t position = 0;
  for (const Opening& opening : unfolded_)
    for (std::size_t done = 0; done < opening.macs.size(); done += step) {
      const Span coefficients = drawn.slice(0, std::min(step, opening.macs.size() - done));
      prg.elements(0, position, coefficients);
      position += coefficients.size;
      folded_values_ =
          field_.add(folded_values_, dot(coefficients, opening.values->slice(done, coefficients.size)));
      folded_macs_ = field_.add(folded_macs_, dot(coefficients, opening.macs.slice(done, coefficients.size)));
    }
  // Parties that saw different values in that round now differ here, but for odds of one in the prime.
  transcript_.add(coin).add(pack_element(field_, folded_values_));
}

void Party::check() {
  if (!queued_.empty()) throw std::logic_error("a check began while openings were queued");
  exchange();  // Opens the last coin.
  retired_ = true;

  // The parties' differences sum to 0 if every opened value was right.
  const Element difference = field_.subtract(folded_macs_, field_.multiply(key_.share, folded_values_));
  const Bytes opening = joined(pack_element(field_, difference), random_seed());
  const std::int64_t round = traffic_.rounds;
  const Digest seen = transcript_.digest();
  const std::vector<Bytes> pledges = swap(joined(seen, commitment("check", round, self(), opening)));
  for (int party = 0; party < parties_; ++party)
    if (!std::ranges::equal(ByteView(pledges[party]).first(seen.size()), seen))
      fail(Failure::cheating, "{} reports other messages than this party received", channel_.name(party));

  const std::vector<Bytes> openings = swap(opening);
  Vector total = Vector::zeros(field_, 1);
  for (int party = 0; party < parties_; ++party) {
    const ByteView pledged = ByteView(pledges[party]).subspan(seen.size());
    if (!std::ranges::equal(commitment("check", round, party, openings[party]), pledged))
      fail(Failure::cheating, "{} opened a check value that it had not committed to", channel_.name(party));
    if (!unpack_add(total, ByteView(openings[party]).first(field_.bytes())))
      fail(Failure::cheating, "{} sent a check value outside the field", channel_.name(party));
  }
  if (total.get(0) != Element{}) fail(Failure::cheating, "the MAC check failed: a share was tampered with");
  folded_values_ = folded_macs_ = {};
  retired_ = false;
}

std::vector<std::vector<Message>> Party::announce(const std::vector<Message>& mine,
                                                  const std::vector<std::vector<std::size_t>>& sizes) {
  begin_round();
  for (const Message& message : mine) send_to_all(message);
  std::vector<std::vector<Message>> all(sizes.size());
  all[self()] = mine;
  for (int party = 0; party < parties_; ++party) {
    if (party != self())
      for (const std::size_t size : sizes[party]) all[party].push_back(channel_.receive(party, size));
    for (const Message& message : all[party]) transcript_.add(message.bytes());
  }
  return all;
}

}  // namespace mpcnn
