#pragma once

#include <array>
#include <memory>

#include "runtime/base/bytes.hpp"
#include "runtime/crypto/hash.hpp"
#include "runtime/field/vector.hpp"

struct evp_cipher_ctx_st;

namespace mpcnn {

using Seed = std::array<std::uint8_t, 16>;

/// Fills `out` with the operating system's randomness.
void system_random(std::span<std::uint8_t> out);
Seed random_seed();
std::uint64_t random_word();
/// The first bytes of a digest.
Seed seed_from(const Digest& digest);

/// AES-128 in counter mode, as 2^64 streams that can each be read from any position.
/// The counter block is the stream's number and then the block's, both big-endian.
class Prg {
 public:
  explicit Prg(const Seed& seed);

  void bytes(std::uint64_t stream, std::uint64_t offset, std::span<std::uint8_t> out);
  /// Like `bytes`, but XORs them into `out`, which has less than 2 GB.
  void add_bytes(std::uint64_t stream, std::uint64_t offset, std::span<std::uint8_t> out);
  /// The stream read as uniform field elements, from element `first` on.
  void elements(std::uint64_t stream, std::uint64_t first, Span out);
  /// Like `elements`, but adds them to `out`.
  void add_elements(std::uint64_t stream, std::uint64_t first, Span out);

 private:
  void seek(std::uint64_t stream, std::uint64_t offset);
  void next(std::span<std::uint8_t> out);
  void expand(std::uint64_t stream, std::uint64_t first, Span out, bool (*read)(Span, ByteView));

  std::unique_ptr<evp_cipher_ctx_st, void (*)(evp_cipher_ctx_st*)> cipher_;
};

}  // namespace mpcnn
