#pragma once

#include "runtime/spdz/supply.hpp"
#include "runtime/store/material_file.hpp"

/// The `shares` layout of material, for sources that the parties run among themselves.
namespace mpcnn {

/// Writes one party's material as a source delivers it. The file exists only after `commit`, so a source
/// commits once all that it wrote has passed its checks.
class ShareWriter {
 public:
  ShareWriter(const std::filesystem::path& path, const MaterialHeader& header, const Element& key_share);

  /// For Source::deliver and Source::deliver_random.
  void write(const Shared& shares);
  /// For Source::deliver_owned_mask. It reads the mask in pieces, and its plain values only as the owner.
  void write(const OwnedMask& mask, int owner, std::size_t size);
  void commit() { file_.commit(); }

 private:
  const Field& field_;
  int party_;
  FileWriter file_;
};

/// Hands out what a ShareWriter wrote. An owned mask stays packed, and takes one element for each value, or
/// two for its owner, if the owner's value share is the mask and the others' are 0. Otherwise it takes one
/// more.
std::unique_ptr<Supply> make_stored_supply(SpentMaterial material);

}  // namespace mpcnn
