#pragma once

#include "runtime/spdz/packed.hpp"
#include "runtime/spdz/party.hpp"
#include "runtime/spdz/supply.hpp"

namespace mpcnn {

/// Values that one party brings.
struct Contribution {
  int owner = 0;
  std::size_t size = 0;
  /// Writes the values from `first` on. Only the owner's is called.
  std::function<void(std::size_t first, Span out)> read;
};

/// A contribution once it is masked. It stays compact, and is read in pieces.
struct MaskedInput {
  Packed opened;
  std::unique_ptr<OwnedMask> mask;
};

/// One round, in which each owner announces x - r for a mask r that it alone knows. The next MAC check fails
/// if it told two parties different things. This replaces the paper's Share, whose opening goes unchecked.
std::vector<MaskedInput> input(Party& party, Supply& supply, const std::vector<Contribution>& contributions);

}  // namespace mpcnn
