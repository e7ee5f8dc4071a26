#include "runtime/spdz/packed.hpp"

namespace mpcnn {

std::vector<std::size_t> Packed::message_sizes(const Field& field, std::size_t size) {
  std::vector<std::size_t> sizes;
  for (std::size_t done = 0; done < size; done += per_message(field))
    sizes.push_back(std::min(per_message(field), size - done) * field.bytes());
  return sizes;
}

Message Packed::message_of(ConstSpan elements) {
  const std::size_t size = elements.size * elements.field->bytes();
  const std::shared_ptr<std::uint8_t[]> buffer(new std::uint8_t[size]);
  pack({buffer.get(), size}, elements);
  return {buffer, {buffer.get(), size}};
}

void Packed::append(const Field& field, Message message, const std::string& sender) {
  Vector checked(field, message.size() / field.bytes());
  unpack_from(sender, checked, message.bytes());
  messages_.push_back(std::move(message));
}

void Packed::read(std::size_t first, Span out) const {
  const std::size_t full = per_message(*out.field), width = out.field->bytes();
  for (std::size_t done = 0; done < out.size;) {
    const std::size_t offset = (first + done) % full;
    const std::size_t count = std::min(out.size - done, full - offset);
    const ByteView bytes = messages_.at((first + done) / full).bytes().subspan(offset * width, count * width);
    if (!unpack(out.slice(done, count), bytes)) throw std::logic_error("checked elements have changed");
    done += count;
  }
}

void unpack_from(const std::string& sender, Span out, ByteView bytes) {
  if (!unpack(out, bytes)) fail(Failure::cheating, "{} sent a number outside the field", sender);
}

}  // namespace mpcnn
