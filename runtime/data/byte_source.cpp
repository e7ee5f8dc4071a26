#include "runtime/data/byte_source.hpp"

#include <zlib.h>

#include <algorithm>
#include <cerrno>
#include <cstring>

#include "runtime/base/error.hpp"

namespace mpcnn {
namespace {

constexpr std::size_t block_size = 1 << 17;
constexpr std::string_view gzip_magic = "\x1f\x8b";
/// Deflate needs two bits or more for a run of 258 bytes, so nothing unpacks to more than this many times its
/// size.
constexpr std::uint64_t max_gzip_ratio = 1032;

}  // namespace

void ByteSource::Closer::operator()(std::FILE* file) const { std::fclose(file); }

void ByteSource::Closer::operator()(z_stream_s* stream) const {
  inflateEnd(stream);
  delete stream;
}

ByteSource::ByteSource(const std::filesystem::path& path) : name_(printable(path.string())) {
  std::error_code error;
  if (std::filesystem::is_directory(path, error)) fail("{} is a folder; name a file in it", name_);
  file_.reset(std::fopen(path.c_str(), "rbe"));
  if (!file_) fail("cannot read {}: {}", name_, std::strerror(errno));
  const std::uint64_t size = std::filesystem::file_size(path, error);
  if (!error) file_size_ = size;
  if (text_of(peek(gzip_magic.size())) == gzip_magic) start_gzip();
}

void ByteSource::start_gzip() {
  gzip_.reset(new z_stream());
  constexpr int with_gzip_header = 16;
  if (inflateInit2(gzip_.get(), MAX_WBITS + with_gzip_header) != Z_OK) throw std::bad_alloc();
  packed_.swap(buffer_);
  gzip_->next_in = packed_.data();
  gzip_->avail_in = static_cast<uInt>(packed_.size());
}

std::size_t ByteSource::read_plain(std::span<std::uint8_t> out) {
  const std::size_t size = std::fread(out.data(), 1, out.size(), file_.get());
  if (std::ferror(file_.get()) != 0) fail("cannot read {}: {}", name_, std::strerror(errno));
  return size;
}

std::size_t ByteSource::read_gzip(std::span<std::uint8_t> out) {
  z_stream& stream = *gzip_;
  stream.next_out = out.data();
  stream.avail_out = static_cast<uInt>(out.size());
  while (stream.avail_out == out.size()) {
    if (stream.avail_in == 0) {
      stream.next_in = packed_.data();
      stream.avail_in = static_cast<uInt>(read_plain(packed_));
    }
    if (stream.avail_in == 0) {
      if (between_members_) return 0;
      fail("{} is cut off in the middle of its gzip data; copy or download it again", name_);
    }
    if (between_members_) {
      if (*stream.next_in != gzip_magic[0]) fail("{} has trailing bytes after its gzip data", name_);
      inflateReset(&stream);
    }
    const int status = inflate(&stream, Z_NO_FLUSH);
    if (status != Z_OK && status != Z_STREAM_END) {
      fail("{} holds corrupt gzip data ({}); copy or download it again", name_,
           stream.msg != nullptr ? stream.msg : zError(status));
    }
    between_members_ = status == Z_STREAM_END;
  }
  return out.size() - stream.avail_out;
}

ByteView ByteSource::peek(std::size_t size) {
  while (buffer_.size() - next_ < size) {
    buffer_.erase(buffer_.begin(), buffer_.begin() + static_cast<std::ptrdiff_t>(next_));
    next_ = 0;
    const std::size_t kept = buffer_.size();
    buffer_.resize(kept + block_size);
    const std::span<std::uint8_t> room = std::span(buffer_).subspan(kept);
    const std::size_t added = gzip_ ? read_gzip(room) : read_plain(room);
    buffer_.resize(kept + added);
    if (added == 0) return buffer_;
  }
  return ByteView(buffer_).subspan(next_, size);
}

ByteView ByteSource::take(std::size_t size) {
  const ByteView bytes = peek(size);
  if (bytes.size() < size) fail_cut_off(taken_ + bytes.size());
  next_ += size;
  taken_ += size;
  return bytes;
}

void ByteSource::append_to(Bytes& out, std::uint64_t size) {
  while (size > 0) {
    const ByteView block = take(std::min<std::uint64_t>(size, block_size));
    out.insert(out.end(), block.begin(), block.end());
    size -= block.size();
  }
}

void ByteSource::skip(std::uint64_t size) {
  while (size > 0) size -= take(std::min<std::uint64_t>(size, block_size)).size();
}

void ByteSource::expect(std::uint64_t size) {
  expected_ = taken_ + size;
  if (!file_size_) return;
  if (!gzip_ && expected_ > *file_size_) fail_cut_off(*file_size_);
  if (expected_ / max_gzip_ratio > *file_size_) {
    fail("{} is cut off: its header promises {} bytes, which {} bytes of gzip cannot hold", name_, expected_,
         *file_size_);
  }
}

void ByteSource::expect_end() {
  if (!peek(1).empty()) fail("{} has trailing bytes after the {} that its header promises", name_, taken_);
}

void ByteSource::fail_cut_off(std::uint64_t length) const {
  if (expected_ == 0) fail("{} is cut off in its header, at byte {}", name_, length);
  fail("{} is cut off: its header promises {} bytes, and it {} {}", name_, expected_,
       gzip_ ? "unpacks to" : "has", length);
}

}  // namespace mpcnn
