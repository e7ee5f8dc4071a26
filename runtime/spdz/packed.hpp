#pragma once

#include "runtime/field/arithmetic.hpp"
#include "runtime/net/channel.hpp"

namespace mpcnn {

/// A long list of field elements, kept in the messages that brought it. That takes 13 bytes for each 16 of a
/// Vector, and no copy.
class Packed {
 public:
  /// The elements in each message but the last.
  static std::size_t per_message(const Field& field) { return max_message_bytes / field.bytes(); }
  /// The sizes in bytes of the messages that hold `size` elements.
  static std::vector<std::size_t> message_sizes(const Field& field, std::size_t size);
  static Message message_of(ConstSpan elements);

  /// Throws `cheating`, with the sender's name, if the message holds a number outside the field.
  void append(const Field& field, Message message, const std::string& sender);
  void read(std::size_t first, Span out) const;

 private:
  std::vector<Message> messages_;
};

/// Reads elements that `sender` packed. Throws `cheating` if one is outside the field.
void unpack_from(const std::string& sender, Span out, ByteView bytes);

}  // namespace mpcnn
