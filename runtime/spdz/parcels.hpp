#pragma once

#include "runtime/field/arithmetic.hpp"
#include "runtime/net/channel.hpp"

/// How a round's elements, which lie in many vectors, are cut into messages.
namespace mpcnn {

/// The elements that travel in one message.
struct Parcel {
  std::vector<Span> spans;
  std::size_t bytes = 0;
  /// The room after them.
  std::size_t trailer = 0;
};

/// Parcels for `count` elements of the spans, from `first` on. There is always a last one, with the trailer.
std::vector<Parcel> parcel_out(const Field& field, const std::vector<Span>& spans, std::size_t first,
                               std::size_t count, std::size_t trailer);

/// The parcel takes as much of `trailer` as it has room for.
Message pack_parcel(const Parcel& parcel, ByteView trailer);
/// Adds a message's elements to the parcel's, or with `replace` overwrites them. Returns whether all were in
/// the field.
[[nodiscard]] bool unpack_parcel(const Parcel& parcel, ByteView bytes, bool replace);

}  // namespace mpcnn
