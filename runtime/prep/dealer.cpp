#include "runtime/prep/dealer.hpp"

#include "runtime/crypto/prg.hpp"
#include "runtime/prep/dealing.hpp"
#include "runtime/spdz/packed.hpp"
#include "runtime/spdz/planes.hpp"

namespace mpcnn {
namespace {

class DealersMask : public OwnedMask {
 public:
  DealersMask(std::shared_ptr<Prg> owner, std::uint64_t stream) : owner_(std::move(owner)), stream_(stream) {}

  void read_shares(std::size_t first, std::size_t count, Shared& out, std::size_t at) const override {
    read_plain(first, out.value.slice(at, count));
  }
  void read_plain(std::size_t first, Span out) const override { owner_->elements(stream_, first, out); }

 private:
  std::shared_ptr<Prg> owner_;
  std::uint64_t stream_;
};

class Dealer : public Source, BooleanSource {
 public:
  Dealer(const Field& field, int parties, Channel& channel)
      : field_(field), channel_(channel), cursor_(parties), own_(random_seed()) {
    Vector key = Vector::zeros(field, 1);
    for (int party = 0; party < parties; ++party) {
      const Seed seed = random_seed();
      parties_.push_back(std::make_shared<Prg>(seed));
      parties_.back()->add_elements(dealing::key_stream, 0, key);
      Words share(1);
      parties_.back()->bytes(dealing::boolean_key_stream, 0, raw_bytes(share));
      boolean_key_ ^= share[0];
      ByteWriter greeting;
      greeting.u32(dealing::version);
      greeting.raw(seed);
      channel.send(party, Message(greeting.take()));
    }
    key_ = key.get(0);
  }

  const Field& field() const override { return field_; }
  BooleanSource* boolean() override { return this; }

  Shared constant(std::size_t size, const Element& value) override {
    Shared out{Vector(field_, size)};
    fill(out.value, value);
    return out;
  }

  Shared integers(std::size_t size, int bits) override {
    Shared out{Vector(field_, size)};
    own_.elements(own_streams_++, 0, out.value);
    extract_bits(out.value, out.value, 0, bits);
    return out;
  }

  Shared multiply(const Shared& left, const Shared& right, const Bilinear& map) override {
    Shared out = constant(static_cast<std::size_t>(map.sizes()[2]), {});
    map.accumulate(out.value, left.value, right.value);
    return out;
  }

  Shared invert(const Shared& units) override {
    Shared out{Vector(field_, units.size())};
    mpcnn::invert(out.value, units.value);
    return out;
  }

  void deliver(const Shared& values) override {
    const dealing::Streams streams = cursor_.next_streams();
    for (const dealing::Slice& slice : cursor_.next_slices(values.size())) {
      const ConstSpan part = values.value.slice(slice.first, slice.size);
      Vector shares = others_shares(streams.value, slice);
      subtract(shares, part, shares);
      send(slice.corrected, shares);
      send_macs(streams.mac, slice, part);
    }
  }

  Shared deliver_random(std::size_t size) override {
    const dealing::Streams streams = cursor_.next_streams();
    Shared out = constant(size, {});
    for (const dealing::Slice& slice : cursor_.next_slices(size)) {
      const Span part = out.value.slice(slice.first, slice.size);
      for (const auto& party : parties_) party->add_elements(streams.value, slice.first, part);
      send_macs(streams.mac, slice, part);
    }
    return out;
  }

  std::unique_ptr<OwnedMask> deliver_owned_mask(int owner, std::size_t size) override {
    const dealing::Streams streams = cursor_.next_streams();
    auto mask = std::make_unique<DealersMask>(parties_[owner], streams.value);
    for (std::size_t first = 0; first < size; first += Packed::per_message(field_)) {
      Vector part(field_, std::min(Packed::per_message(field_), size - first));
      mask->read_plain(first, part);
      send_macs(streams.mac, {first, part.size(), owner}, part);
    }
    return mask;
  }

  Words deliver_random_words(std::size_t size) override {
    const dealing::Streams streams = cursor_.next_streams();
    Words out(size);
    for (const auto& party : parties_) party->add_bytes(streams.value, 0, raw_bytes(out));
    share_words(streams.mac, macs_of(out));
    return out;
  }

  void deliver_plane(ConstWords plane) override {
    Words all = macs_of(embed(plane));
    const Words packed = pack_plane(plane);
    all.insert(all.end(), packed.begin(), packed.end());
    share_words(cursor_.next_streams().mac, std::move(all));
  }

 private:
  /// The sum of the shares that the parties expand by themselves.
  Vector others_shares(std::uint64_t stream, const dealing::Slice& slice) {
    Vector total(field_, slice.size);
    for (std::size_t step = 1; step < parties_.size(); ++step) {
      Prg& party = *parties_[(slice.corrected + step) % parties_.size()];
      if (step == 1)
        party.elements(stream, slice.first, total);
      else
        party.add_elements(stream, slice.first, total);
    }
    return total;
  }

  void send_macs(std::uint64_t stream, const dealing::Slice& slice, ConstSpan values) {
    Vector shares = others_shares(stream, slice);
    multiply_subtract(shares, values, key_, shares);
    send(slice.corrected, shares);
  }

  Words macs_of(ConstWords values) const {
    Words macs(values.size());
    add_products(macs, values, Words(values.size(), boolean_key_));
    return macs;
  }

  void share_words(std::uint64_t stream, Words words) {
    const auto all = std::make_shared<Words>(std::move(words));
    for (const dealing::Slice& slice : cursor_.next_slices(all->size())) {
      const std::span<std::uint8_t> shares = raw_bytes(std::span(*all).subspan(slice.first, slice.size));
      for (std::size_t party = 0; party < parties_.size(); ++party)
        if (party != static_cast<std::size_t>(slice.corrected))
          parties_[party]->add_bytes(stream, 8 * slice.first, shares);
      channel_.send(slice.corrected, Message(all, shares));
      channel_.wait_for_room(slice.corrected);
    }
  }

  void send(int party, ConstSpan shares) {
    channel_.send(party, Packed::message_of(shares));
    channel_.wait_for_room(party);
  }

  const Field& field_;
  Channel& channel_;
  dealing::Cursor cursor_;
  Prg own_;
  std::uint64_t own_streams_ = 0;
  std::vector<std::shared_ptr<Prg>> parties_;
  Element key_;
  std::uint64_t boolean_key_ = 0;
};

}  // namespace

std::unique_ptr<Source> make_dealer(const Field& field, int parties, Channel& channel) {
  return std::make_unique<Dealer>(field, parties, channel);
}

}  // namespace mpcnn
