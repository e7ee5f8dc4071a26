#pragma once

#include <array>
#include <memory>

#include "runtime/base/bytes.hpp"

struct evp_md_ctx_st;

namespace mpcnn {

using Digest = std::array<std::uint8_t, 32>;

Digest sha256(ByteView bytes);

/// SHA-256 of a list of items. Each goes in with its length, so no two lists give the same input.
class Hasher {
 public:
  /// The purpose is the first item. It keeps the hashes of different protocols apart.
  explicit Hasher(std::string_view purpose);

  Hasher& add(ByteView item);
  Hasher& add(std::uint64_t number);
  /// The hash of the items so far. More may follow.
  Digest digest() const;

 private:
  std::unique_ptr<evp_md_ctx_st, void (*)(evp_md_ctx_st*)> context_;
};

/// Where a commitment belongs. One that is copied to another party, run, round or purpose does not open.
struct CommitmentPlace {
  std::string_view purpose;
  Digest run{};
  std::uint64_t round = 0;
  int party = 0;
};

/// Commits to an opening, which is a value followed by at least 16 fresh random bytes.
Digest commit(const CommitmentPlace& place, ByteView opening);

}  // namespace mpcnn
