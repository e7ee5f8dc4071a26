#include "tools/process/line.hpp"

#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <utility>

namespace mpcnn {
namespace {

template <typename T>
std::span<std::uint8_t> memory_of(T& object) {
  return {reinterpret_cast<std::uint8_t*>(&object), sizeof object};
}

}  // namespace

void Line::send(Topic topic, ByteView body, Failure failure) noexcept {
  Header header{topic, failure, body.size()};
  for (const ByteView part : {ByteView(unsent_), ByteView(memory_of(header)), body}) write(part, 0);
  unsent_.clear();
}

void Line::post(Topic topic, ByteView body) {
  Header header{topic, Failure::fault, body.size()};
  // Growing once, a lack of memory cannot leave a header without its body.
  const std::size_t start = unsent_.size();
  unsent_.resize(start + sizeof header + body.size());
  std::copy(body.begin(), body.end(), std::copy_n(memory_of(header).data(), sizeof header, &unsent_[start]));
  const auto written = static_cast<std::ptrdiff_t>(write(unsent_, MSG_DONTWAIT));
  unsent_.erase(unsent_.begin(), unsent_.begin() + written);
}

std::optional<Line::Packet> Line::receive() { return read(0); }

std::optional<Line::Packet> Line::try_receive() { return read(MSG_DONTWAIT); }

void Line::close() noexcept {
  if (is_open()) ::close(std::exchange(socket_, -1));
}

std::size_t Line::write(ByteView bytes, int flags) const noexcept {
  std::size_t written = 0;
  while (written < bytes.size()) {
    const ssize_t count = ::send(socket_, &bytes[written], bytes.size() - written, flags | MSG_NOSIGNAL);
    if (count >= 0) {
      written += count;
    } else if (errno != EINTR) {
      break;
    }
  }
  return written;
}

bool Line::fill(std::span<std::uint8_t> buffer, std::size_t& filled, int flags) {
  while (is_open() && filled < buffer.size()) {
    const ssize_t count = ::recv(socket_, &buffer[filled], buffer.size() - filled, flags);
    if (count > 0) {
      filled += count;
    } else if (count < 0 && errno == EAGAIN) {
      return false;
    } else if (count == 0 || errno != EINTR) {
      close();
    }
  }
  return is_open();
}

std::optional<Line::Packet> Line::read(int flags) {
  if (!fill(memory_of(header_), header_filled_, flags)) return std::nullopt;
  body_.resize(header_.size);
  if (!fill(body_, body_filled_, flags)) return std::nullopt;
  header_filled_ = body_filled_ = 0;
  return Packet{header_.topic, header_.failure, std::exchange(body_, {})};
}

}  // namespace mpcnn
