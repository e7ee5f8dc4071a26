#pragma once

#include <functional>
#include <memory>
#include <stdexcept>
#include <utility>

#include "runtime/spdz/boolean.hpp"
#include "runtime/spdz/shares.hpp"

namespace mpcnn {

/// Prepared shares that may still be compressed. They can be moved but not copied, and expand once.
template <typename Shares>
class Pending {
 public:
  Pending() = default;
  explicit Pending(std::function<Shares()> expander) : expander_(std::move(expander)) {}
  Pending(Pending&& other) noexcept : expander_(std::exchange(other.expander_, nullptr)) {}
  Pending& operator=(Pending&& other) noexcept {
    expander_ = std::exchange(other.expander_, nullptr);
    return *this;
  }
  ~Pending() = default;

  /// Throws std::bad_function_call the second time.
  Shares expand() { return std::exchange(expander_, nullptr)(); }

 private:
  std::function<Shares()> expander_;
};

using Delivery = Pending<Shared>;
using BooleanDelivery = Pending<Boolean>;

/// A uniform mask that one party, its owner, knows in the clear. It may be as large as a data set, so it is
/// read in pieces, in any order.
class OwnedMask {
 public:
  virtual ~OwnedMask() = default;

  /// Writes the shares of `count` elements from `first` on into `out`, starting at `at`.
  virtual void read_shares(std::size_t first, std::size_t count, Shared& out, std::size_t at) const = 0;
  /// The mask itself. Only its owner may call this.
  virtual void read_plain(std::size_t first, Span out) const = 0;
};

/// One party's material, in the order in which the preprocessing made it. Each call matches one call of a
/// Source, and nothing is handed out twice. A party cannot tell from here who made the material.
class Supply {
 public:
  virtual ~Supply() = default;

  virtual Element key_share() const = 0;
  /// Matches Source::deliver.
  virtual Delivery next(std::size_t size) = 0;
  /// Matches Source::deliver_random.
  virtual Delivery next_random(std::size_t size) = 0;
  /// Matches Source::deliver_owned_mask.
  virtual std::unique_ptr<OwnedMask> next_owned_mask(int owner, std::size_t size) = 0;

  /// Uniform and secret, even if the supply has no Boolean material.
  virtual std::uint64_t boolean_key_share() const = 0;
  /// These match the calls of BooleanSource, which a source need not have.
  virtual BooleanDelivery next_random_words(std::size_t /*size*/) { refuse_boolean(); }
  virtual BooleanDelivery next_plane(std::size_t /*size*/) { refuse_boolean(); }

 private:
  [[noreturn]] static void refuse_boolean() { throw std::logic_error("this supply has no Boolean material"); }
};

}  // namespace mpcnn
