#include "runtime/spdz/parcels.hpp"

#include <algorithm>

namespace mpcnn {

std::vector<Parcel> parcel_out(const Field& field, const std::vector<Span>& spans, std::size_t first,
                               std::size_t count, std::size_t trailer) {
  const std::size_t capacity = (max_message_bytes - trailer) / field.bytes() * field.bytes();
  std::vector<Parcel> parcels(1);
  for (const Span& span : spans) {
    for (std::size_t done = first; done < span.size && count > 0;) {
      if (parcels.back().bytes == capacity) parcels.emplace_back();
      Parcel& parcel = parcels.back();
      const std::size_t size = std::min({count, span.size - done, (capacity - parcel.bytes) / field.bytes()});
      parcel.spans.push_back(span.slice(done, size));
      parcel.bytes += size * field.bytes();
      done += size;
      count -= size;
    }
    first -= std::min(first, span.size);
  }
  parcels.back().trailer = trailer;
  return parcels;
}

Message pack_parcel(const Parcel& parcel, ByteView trailer) {
  const std::size_t size = parcel.bytes + parcel.trailer;
  const std::shared_ptr<std::uint8_t[]> buffer(new std::uint8_t[size]);
  std::uint8_t* at = buffer.get();
  for (const Span& span : parcel.spans) {
    pack({at, span.size * span.field->bytes()}, span);
    at += span.size * span.field->bytes();
  }
  std::ranges::copy(trailer.first(parcel.trailer), at);
  return {buffer, {buffer.get(), size}};
}

bool unpack_parcel(const Parcel& parcel, ByteView bytes, bool replace) {
  for (const Span& span : parcel.spans) {
    if (!(replace ? unpack : unpack_add)(span, bytes.first(span.size * span.field->bytes()))) return false;
    bytes = bytes.subspan(span.size * span.field->bytes());
  }
  return true;
}

}  // namespace mpcnn
