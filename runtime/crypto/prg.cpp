#include "runtime/crypto/prg.hpp"

#include <openssl/evp.h>
#include <openssl/rand.h>

#include <algorithm>

#include "runtime/base/error.hpp"
#include "runtime/field/arithmetic.hpp"

namespace mpcnn {
namespace {

constexpr std::size_t aes_block = 16;
/// Key stream is made in pieces that stay in the first-level cache. The size is a multiple of AES's block
/// and of both fields' elements.
constexpr std::size_t piece_bytes = std::size_t{26} * 256;
constexpr std::array<std::uint8_t, piece_bytes> zero_piece{};

void require_drawn(int status) {
  if (status != 1) fail("OpenSSL could not make random numbers");
}

}  // namespace

void system_random(std::span<std::uint8_t> out) {
  require_drawn(RAND_priv_bytes(out.data(), static_cast<int>(out.size())));
}

Seed random_seed() {
  Seed seed;
  system_random(seed);
  return seed;
}

std::uint64_t random_word() {
  const Seed seed = random_seed();
  return ByteReader(seed, "a seed").u64();
}

Seed seed_from(const Digest& digest) {
  Seed seed;
  std::copy_n(digest.begin(), seed.size(), seed.begin());
  return seed;
}

Prg::Prg(const Seed& seed) : cipher_(EVP_CIPHER_CTX_new(), EVP_CIPHER_CTX_free) {
  if (!cipher_) throw std::bad_alloc();
  require_drawn(EVP_EncryptInit_ex(cipher_.get(), EVP_aes_128_ctr(), nullptr, seed.data(), nullptr));
}

void Prg::seek(std::uint64_t stream, std::uint64_t offset) {
  std::array<std::uint8_t, aes_block> counter{};
  for (std::size_t i = 0; i < 8; ++i) {
    counter[7 - i] = static_cast<std::uint8_t>(stream >> (8 * i));
    counter[15 - i] = static_cast<std::uint8_t>((offset / aes_block) >> (8 * i));
  }
  require_drawn(EVP_EncryptInit_ex(cipher_.get(), nullptr, nullptr, nullptr, counter.data()));
  std::array<std::uint8_t, aes_block> skipped{};
  next(std::span(skipped).first(offset % aes_block));
}

void Prg::next(std::span<std::uint8_t> out) {
  for (std::size_t done = 0; done < out.size(); done += piece_bytes) {
    int size = static_cast<int>(std::min(piece_bytes, out.size() - done));
    require_drawn(EVP_EncryptUpdate(cipher_.get(), out.data() + done, &size, zero_piece.data(), size));
  }
}

void Prg::bytes(std::uint64_t stream, std::uint64_t offset, std::span<std::uint8_t> out) {
  seek(stream, offset);
  next(out);
}

void Prg::add_bytes(std::uint64_t stream, std::uint64_t offset, std::span<std::uint8_t> out) {
  seek(stream, offset);
  int size = static_cast<int>(out.size());
  require_drawn(EVP_EncryptUpdate(cipher_.get(), out.data(), &size, out.data(), size));
}

void Prg::expand(std::uint64_t stream, std::uint64_t first, Span out, bool (*read)(Span, ByteView)) {
  const std::size_t width = out.field->bytes();
  const std::size_t step = piece_bytes / width;
  alignas(64) std::array<std::uint8_t, piece_bytes> piece;
  seek(stream, first * width);
  for (std::size_t done = 0; done < out.size; done += step) {
    const std::size_t count = std::min(step, out.size - done);
    const auto drawn = std::span(piece).first(count * width);
    next(drawn);
    // The rare number past the prime is reduced, so the reader's verdict does not matter here.
    read(out.slice(done, count), drawn);
  }
}

void Prg::elements(std::uint64_t stream, std::uint64_t first, Span out) {
  expand(stream, first, out, unpack);
}

void Prg::add_elements(std::uint64_t stream, std::uint64_t first, Span out) {
  expand(stream, first, out, unpack_add);
}

}  // namespace mpcnn
