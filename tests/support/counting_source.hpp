#pragma once

#include "runtime/prep/material.hpp"
#include "runtime/prep/source.hpp"

namespace mpcnn {

/// Counts the calls that reach a source.
class CountingSource : public Source, BooleanSource {
 public:
  CountingSource(Source& inner, Material& count) : inner_(inner), count_(count) {}

  const Field& field() const override { return inner_.field(); }
  Shared constant(std::size_t size, const Element& value) override { return inner_.constant(size, value); }
  Shared integers(std::size_t size, int bits) override {
    count_.add({.bits = bits}, static_cast<std::int64_t>(size));
    return inner_.integers(size, bits);
  }
  Shared multiply(const Shared& left, const Shared& right, const Bilinear& map) override {
    count_.add_product(map);
    return inner_.multiply(left, right, map);
  }
  Shared invert(const Shared& units) override {
    count_.add({.inverses = 1}, static_cast<std::int64_t>(units.size()));
    return inner_.invert(units);
  }
  void deliver(const Shared& values) override {
    count_.add({.shares = 1}, static_cast<std::int64_t>(values.size()));
    inner_.deliver(values);
  }
  Shared deliver_random(std::size_t size) override {
    count_.add({.masks = 1, .shares = 1}, static_cast<std::int64_t>(size));
    return inner_.deliver_random(size);
  }
  std::unique_ptr<OwnedMask> deliver_owned_mask(int owner, std::size_t size) override {
    count_.add({.input_masks = 1, .shares = 1}, static_cast<std::int64_t>(size));
    return inner_.deliver_owned_mask(owner, size);
  }

  BooleanSource* boolean() override { return this; }
  Words deliver_random_words(std::size_t size) override {
    count_.add({.boolean_shares = 1}, static_cast<std::int64_t>(size));
    return inner_.boolean()->deliver_random_words(size);
  }
  void deliver_plane(ConstWords plane) override {
    count_.add({.boolean_shares = std::ssize(plane)});
    inner_.boolean()->deliver_plane(plane);
  }

 private:
  Source& inner_;
  Material& count_;
};

}  // namespace mpcnn
