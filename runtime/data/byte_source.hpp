#pragma once

#include <cstdio>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>

#include "runtime/base/bytes.hpp"

struct z_stream_s;

namespace mpcnn {

/// The content of a file or a pipe, from front to back, unpacked if it is gzip. It is unpacked only as far as
/// it is asked for, so a small file cannot fill the memory. Every error names the file.
class ByteSource {
 public:
  explicit ByteSource(const std::filesystem::path& path);

  /// The path, fit for a message.
  const std::string& name() const { return name_; }

  /// The next `size` bytes, or all that are left, without moving on. The view lasts until the next call.
  ByteView peek(std::size_t size);
  /// Like `peek`, but moves on, and the end of the file is an error.
  ByteView take(std::size_t size);
  /// Moves on by `size` bytes, and adds them to `out`, which grows only as they arrive.
  void append_to(Bytes& out, std::uint64_t size);
  void skip(std::uint64_t size);

  /// Announces that `size` more bytes must follow, and fails at once if the file is too small to hold them.
  void expect(std::uint64_t size);
  /// Fails if any byte is left. Only this call makes sure that a gzip checksum has been compared.
  void expect_end();

 private:
  struct Closer {
    void operator()(std::FILE* file) const;
    void operator()(z_stream_s* stream) const;
  };

  /// These fill the front of `out` and return how far. They return 0 only at the end.
  std::size_t read_plain(std::span<std::uint8_t> out);
  std::size_t read_gzip(std::span<std::uint8_t> out);
  void start_gzip();
  [[noreturn]] void fail_cut_off(std::uint64_t length) const;

  std::string name_;
  std::unique_ptr<std::FILE, Closer> file_;
  /// A pipe has none.
  std::optional<std::uint64_t> file_size_;

  /// Content that is read already. The part from `next_` on is not yet taken.
  Bytes buffer_;
  std::size_t next_ = 0;
  /// How many bytes of content are taken, and how many there must be in all (0 until `expect`).
  std::uint64_t taken_ = 0;
  std::uint64_t expected_ = 0;

  std::unique_ptr<z_stream_s, Closer> gzip_;
  Bytes packed_;
  /// A gzip file is a series of members, and may end only between two of them.
  bool between_members_ = false;
};

}  // namespace mpcnn
