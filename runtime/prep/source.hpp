#pragma once

#include "runtime/spdz/bilinear.hpp"
#include "runtime/spdz/supply.hpp"

namespace mpcnn {

/// The primitives in GF(2^64). They take words in the clear, so only a dealer has them.
class BooleanSource {
 public:
  virtual ~BooleanSource() = default;

  /// Makes uniform words, and hands them over too.
  virtual Words deliver_random_words(std::size_t size) = 0;
  /// Hands over the words that embed a plane. Their value shares embed uniform shares of it.
  virtual void deliver_plane(ConstWords plane) = 0;
};

/// The primitives from which all material is made. A source knows no program and no protocol of the online
/// phase: recipes.hpp builds their material from these calls.
///
/// A source that the parties run among themselves computes on authenticated shares. A dealer computes in the
/// clear, with the MACs absent. What is delivered reaches each party's Supply, in the same order.
class Source {
 public:
  virtual ~Source() = default;

  virtual const Field& field() const = 0;
  /// Null if it makes no Boolean material. The tactics must then ask for none.
  virtual BooleanSource* boolean() { return nullptr; }

  virtual Shared constant(std::size_t size, const Element& value) = 0;
  /// Uniform integers below 2^bits, for 1 to field().bits() - 1 bits.
  virtual Shared integers(std::size_t size, int bits) = 0;
  virtual Shared multiply(const Shared& left, const Shared& right, const Bilinear& map) = 0;
  /// The inverses of uniform elements.
  virtual Shared invert(const Shared& units) = 0;

  /// Hands over shares of these values that are uniform but for their sum.
  virtual void deliver(const Shared& values) = 0;
  /// Makes uniform elements, and hands them over too.
  virtual Shared deliver_random(std::size_t size) = 0;
  /// Makes a uniform mask that `owner` knows, and hands it over too.
  virtual std::unique_ptr<OwnedMask> deliver_owned_mask(int owner, std::size_t size) = 0;
};

}  // namespace mpcnn
