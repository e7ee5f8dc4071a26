#include "runtime/crypto/hash.hpp"

#include <openssl/evp.h>

#include "runtime/base/error.hpp"

namespace mpcnn {
namespace {

void require_hashed(int status) {
  if (status != 1) fail("OpenSSL could not compute SHA-256");
}

using Context = std::unique_ptr<EVP_MD_CTX, void (*)(EVP_MD_CTX*)>;

Context new_context() {
  Context context(EVP_MD_CTX_new(), EVP_MD_CTX_free);
  if (!context) throw std::bad_alloc();
  return context;
}

Bytes little_endian(std::uint64_t number) {
  ByteWriter writer;
  writer.u64(number);
  return writer.take();
}

}  // namespace

Digest sha256(ByteView bytes) {
  Digest digest;
  require_hashed(EVP_Digest(bytes.data(), bytes.size(), digest.data(), nullptr, EVP_sha256(), nullptr));
  return digest;
}

Hasher::Hasher(std::string_view purpose) : context_(new_context()) {
  require_hashed(EVP_DigestInit_ex(context_.get(), EVP_sha256(), nullptr));
  add(bytes_of(purpose));
}

Hasher& Hasher::add(ByteView item) {
  const Bytes length = little_endian(item.size());
  require_hashed(EVP_DigestUpdate(context_.get(), length.data(), length.size()));
  require_hashed(EVP_DigestUpdate(context_.get(), item.data(), item.size()));
  return *this;
}

Hasher& Hasher::add(std::uint64_t number) { return add(little_endian(number)); }

Digest Hasher::digest() const {
  const Context copy = new_context();
  Digest digest;
  require_hashed(EVP_MD_CTX_copy_ex(copy.get(), context_.get()));
  require_hashed(EVP_DigestFinal_ex(copy.get(), digest.data(), nullptr));
  return digest;
}

Digest commit(const CommitmentPlace& place, ByteView opening) {
  return Hasher("mpcnn commitment")
      .add(bytes_of(place.purpose))
      .add(place.run)
      .add(place.round)
      .add(static_cast<std::uint64_t>(place.party))
      .add(opening)
      .digest();
}

}  // namespace mpcnn
