#include <optional>

#include "runtime/crypto/prg.hpp"
#include "runtime/prep/dealer.hpp"
#include "runtime/prep/dealing.hpp"
#include "runtime/spdz/packed.hpp"
#include "runtime/spdz/planes.hpp"

namespace mpcnn {
namespace {

class DealtMask : public OwnedMask {
 public:
  /// Only the owner has `macs`.
  DealtMask(std::shared_ptr<Prg> prg, dealing::Streams streams, std::optional<Packed> macs)
      : prg_(std::move(prg)), streams_(streams), macs_(std::move(macs)) {}

  void read_shares(std::size_t first, std::size_t count, Shared& out, std::size_t at) const override {
    if (macs_) {
      read_plain(first, out.value.slice(at, count));
      macs_->read(first, out.mac.slice(at, count));
    } else {
      fill(out.value.slice(at, count), {});
      prg_->elements(streams_.mac, first, out.mac.slice(at, count));
    }
  }

  void read_plain(std::size_t first, Span out) const override {
    if (!macs_) throw std::logic_error("only its owner knows a mask");
    prg_->elements(streams_.value, first, out);
  }

 private:
  std::shared_ptr<Prg> prg_;
  dealing::Streams streams_;
  std::optional<Packed> macs_;
};

Seed receive_seed(Channel& channel, int dealer) {
  Seed seed;
  const Message greeting = channel.receive(dealer, sizeof(dealing::version) + seed.size());
  ByteReader reader(greeting.bytes(), "the dealer's greeting");
  if (const std::uint32_t version = reader.u32(); version != dealing::version)
    fail("the dealer sends material in format {}, and this mpcnn reads format {}", version, dealing::version);
  std::ranges::copy(reader.raw(seed.size()), seed.begin());
  return seed;
}

class DealtSupply : public Supply {
 public:
  DealtSupply(const Field& field, int parties, Channel& channel)
      : field_(field),
        channel_(channel),
        dealer_(parties),
        cursor_(parties),
        prg_(std::make_shared<Prg>(receive_seed(channel, parties))) {}

  Element key_share() const override {
    Vector key(field_, 1);
    prg_->elements(dealing::key_stream, 0, key);
    return key.get(0);
  }

  Delivery next(std::size_t size) override { return receive(size, true); }
  Delivery next_random(std::size_t size) override { return receive(size, false); }

  std::unique_ptr<OwnedMask> next_owned_mask(int owner, std::size_t size) override {
    std::optional<Packed> macs;
    if (owner == channel_.self()) {
      macs.emplace();
      for (const std::size_t bytes : Packed::message_sizes(field_, size))
        macs->append(field_, channel_.receive(dealer_, bytes), channel_.name(dealer_));
    }
    return std::make_unique<DealtMask>(prg_, cursor_.next_streams(), std::move(macs));
  }

  std::uint64_t boolean_key_share() const override {
    Words key(1);
    prg_->bytes(dealing::boolean_key_stream, 0, raw_bytes(key));
    return key[0];
  }

  BooleanDelivery next_random_words(std::size_t size) override {
    return BooleanDelivery([this, size, streams = cursor_.next_streams(), pieces = receive_words(size)] {
      Boolean out = Boolean::zeros(size);
      prg_->add_bytes(streams.value, 0, raw_bytes(out.values()));
      expand_words(out.macs(), pieces, streams.mac);
      return out;
    });
  }

  BooleanDelivery next_plane(std::size_t size) override {
    const std::size_t sent = size + packed_words(size);
    return BooleanDelivery(
        [this, size, sent, streams = cursor_.next_streams(), pieces = receive_words(sent)] {
          Words all(sent);
          expand_words(all, pieces, streams.mac);
          Boolean out{embed(unpack_plane(std::span(all).subspan(size), size))};
          out.words.insert(out.words.end(), all.begin(), all.begin() + static_cast<std::ptrdiff_t>(size));
          return out;
        });
  }

 private:
  /// A slice's shares come from a message if it has one, and otherwise from the seed.
  struct Piece {
    dealing::Slice slice;
    Message values, macs;
  };

  Delivery receive(std::size_t size, bool with_values) {
    std::vector<Piece> pieces;
    for (const dealing::Slice& slice : cursor_.next_slices(size)) {
      Piece& piece = pieces.emplace_back(Piece{slice});
      if (slice.corrected != channel_.self()) continue;
      if (with_values) piece.values = channel_.receive(dealer_, slice.size * field_.bytes());
      piece.macs = channel_.receive(dealer_, slice.size * field_.bytes());
    }
    return Delivery([this, size, streams = cursor_.next_streams(), pieces = std::move(pieces)] {
      Shared out{Vector(field_, size), Vector(field_, size)};
      for (const Piece& piece : pieces) {
        expand(out.value, piece.slice, piece.values, streams.value);
        expand(out.mac, piece.slice, piece.macs, streams.mac);
      }
      return out;
    });
  }

  void expand(Vector& out, const dealing::Slice& slice, const Message& sent, std::uint64_t stream) {
    if (sent.size() > 0)
      unpack_from(channel_.name(dealer_), out.slice(slice.first, slice.size), sent.bytes());
    else
      prg_->elements(stream, slice.first, out.slice(slice.first, slice.size));
  }

  std::vector<Piece> receive_words(std::size_t size) {
    std::vector<Piece> pieces;
    for (const dealing::Slice& slice : cursor_.next_slices(size))
      pieces.push_back({slice, slice.corrected == channel_.self() ? channel_.receive(dealer_, 8 * slice.size)
                                                                  : Message()});
    return pieces;
  }

  /// `out` starts as zeros.
  void expand_words(std::span<std::uint64_t> out, const std::vector<Piece>& pieces, std::uint64_t stream) {
    for (const Piece& piece : pieces) {
      const std::span<std::uint8_t> shares = raw_bytes(out.subspan(piece.slice.first, piece.slice.size));
      if (piece.values.size() > 0)
        std::copy_n(piece.values.bytes().data(), shares.size(), shares.data());
      else
        prg_->add_bytes(stream, 8 * piece.slice.first, shares);
    }
  }

  const Field& field_;
  Channel& channel_;
  int dealer_;
  dealing::Cursor cursor_;
  std::shared_ptr<Prg> prg_;
};

}  // namespace

std::unique_ptr<Supply> make_dealt_supply(const Field& field, int parties, Channel& channel) {
  return std::make_unique<DealtSupply>(field, parties, channel);
}

}  // namespace mpcnn
