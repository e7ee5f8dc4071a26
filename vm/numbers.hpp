#pragma once

#include "runtime/spdz/bilinear.hpp"
#include "vm/bytecode/functions.hpp"
#include "vm/value.hpp"

/// The instructions on public numbers. Every party, and the preprocessing, gets the same bits from them.
namespace mpcnn {

Numbers evaluate(Unary function, const Numbers& x);
/// An operand with one element goes with each of the other's.
Numbers evaluate(Binary function, const Numbers& x, const Numbers& y, std::size_t size);
Numbers evaluate(const Bilinear& map, const Numbers& left, const Numbers& right);

/// Public randomness, for first weights and the order of batches. It hides nothing.
struct Draw {
  std::uint64_t seed = 0;
  /// Tells the instructions apart.
  std::uint64_t salt = 0;
  /// How often this instruction has run before.
  std::uint64_t pass = 0;
};

/// Uniform in [0, 1).
Numbers uniform(const Draw& draw, std::size_t size);
Numbers permutation(const Draw& draw, std::size_t size);

}  // namespace mpcnn
