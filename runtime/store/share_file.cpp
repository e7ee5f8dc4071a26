#include "runtime/store/share_file.hpp"

#include <algorithm>

#include "runtime/crypto/prg.hpp"
#include "runtime/spdz/packed.hpp"

namespace mpcnn {
namespace {

/// Each delivery starts with one of these and its size. The values are part of the format.
enum class Entry : std::uint8_t { shares, owned_mask };

/// What the value shares of one piece of an owned mask are. The values are part of the format.
enum class ValueShares : std::uint8_t { zero, plain, listed };

std::uint64_t label_of(Entry entry, std::size_t size) {
  return std::uint64_t{size} << 8 | static_cast<std::uint8_t>(entry);
}

bool same_elements(ConstSpan a, ConstSpan b) {
  std::uint64_t difference = 0;
  for (int l = 0; l < a.field->limbs(); ++l)
    for (std::size_t i = 0; i < a.size; ++i) difference |= a.limb(l)[i] ^ b.limb(l)[i];
  return difference == 0;
}

class StoredMask : public OwnedMask {
 public:
  StoredMask(FileReader& file, const Field& field, std::size_t size, bool own) : own_(own) {
    for (const std::size_t bytes : Packed::message_sizes(field, size)) {
      const auto next = [&] {
        Message message(file.read(bytes));
        if (Vector checked(field, bytes / field.bytes()); !unpack(checked, message.bytes()))
          fail("{} is damaged: it holds a number outside the field", file.name());
        return message;
      };
      const std::uint64_t kind = file.read_number();
      Piece& piece = pieces_.emplace_back(Piece{.mac = next()});
      if (own) piece.plain = next();
      if (kind == static_cast<std::uint64_t>(ValueShares::listed))
        piece.value = next();
      else if (own && kind == static_cast<std::uint64_t>(ValueShares::plain))
        piece.value = piece.plain;
      else if (kind != static_cast<std::uint64_t>(ValueShares::zero))
        fail("{} holds other material than this run needs", file.name());
    }
  }

  void read_shares(std::size_t first, std::size_t count, Shared& out, std::size_t at) const override {
    read(&Piece::value, first, out.value.slice(at, count));
    read(&Piece::mac, first, out.mac.slice(at, count));
  }
  void read_plain(std::size_t first, Span out) const override {
    if (!own_) throw std::logic_error("only its owner knows a mask");
    read(&Piece::plain, first, out);
  }

 private:
  /// An empty part stands for zeros.
  struct Piece {
    Message value, mac, plain;
  };

  void read(Message Piece::*part, std::size_t first, Span out) const {
    const std::size_t full = Packed::per_message(*out.field), width = out.field->bytes();
    for (std::size_t done = 0; done < out.size;) {
      const std::size_t offset = (first + done) % full;
      const Span to = out.slice(done, std::min(out.size - done, full - offset));
      const ByteView bytes = (pieces_.at((first + done) / full).*part).bytes();
      if (bytes.empty())
        fill(to, {});
      else if (!unpack(to, bytes.subspan(offset * width, to.size * width)))
        throw std::logic_error("checked elements have changed");
      done += to.size;
    }
  }

  bool own_;
  std::vector<Piece> pieces_;
};

class StoredSupply : public Supply {
 public:
  explicit StoredSupply(SpentMaterial material)
      : material_(std::move(material)), field_(Field::of(material_.header().field_bits)) {
    Vector key(field_, 1);
    material_.file().read(key);
    key_ = key.get(0);
  }

  Element key_share() const override { return key_; }
  std::uint64_t boolean_key_share() const override { return boolean_key_; }

  Delivery next(std::size_t size) override {
    expect(Entry::shares, size);
    auto shares = std::make_shared<Shared>(Shared{Vector(field_, size), Vector(field_, size)});
    for (const auto part : share_parts) material_.file().read(*shares.*part);
    return Delivery([shares] { return std::move(*shares); });
  }
  Delivery next_random(std::size_t size) override { return next(size); }

  std::unique_ptr<OwnedMask> next_owned_mask(int owner, std::size_t size) override {
    expect(Entry::owned_mask, size);
    return std::make_unique<StoredMask>(material_.file(), field_, size, owner == material_.header().party);
  }

 private:
  void expect(Entry entry, std::size_t size) {
    if (material_.file().read_number() != label_of(entry, size))
      fail("{} holds other material than this run needs", material_.file().name());
  }

  SpentMaterial material_;
  const Field& field_;
  Element key_;
  std::uint64_t boolean_key_ = random_word();
};

}  // namespace

ShareWriter::ShareWriter(const std::filesystem::path& path, const MaterialHeader& header,
                         const Element& key_share)
    : field_(Field::of(header.field_bits)),
      party_(header.party),
      file_(path, material_kind, material_header_bytes(header, MaterialLayout::shares)) {
  Vector key = Vector::single(field_, key_share);
  file_.write(key);
}

void ShareWriter::write(const Shared& shares) {
  file_.write_number(label_of(Entry::shares, shares.size()));
  for (const auto part : share_parts) file_.write(shares.*part);
}

void ShareWriter::write(const OwnedMask& mask, int owner, std::size_t size) {
  file_.write_number(label_of(Entry::owned_mask, size));
  const bool own = owner == party_;
  for (std::size_t first = 0; first < size; first += Packed::per_message(field_)) {
    const std::size_t count = std::min(Packed::per_message(field_), size - first);
    Shared shares{Vector(field_, count), Vector(field_, count)};
    mask.read_shares(first, count, shares, 0);
    Vector plain = Vector::zeros(field_, count);
    if (own) mask.read_plain(first, plain);
    const ValueShares kind = !same_elements(shares.value, plain) ? ValueShares::listed
                             : own                               ? ValueShares::plain
                                                                 : ValueShares::zero;
    file_.write_number(static_cast<std::uint64_t>(kind));
    file_.write(shares.mac);
    if (own) file_.write(plain);
    if (kind == ValueShares::listed) file_.write(shares.value);
  }
}

std::unique_ptr<Supply> make_stored_supply(SpentMaterial material) {
  return std::make_unique<StoredSupply>(std::move(material));
}

}  // namespace mpcnn
