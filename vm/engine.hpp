#pragma once

#include "runtime/spdz/owed_macs.hpp"
#include "runtime/spdz/reveal.hpp"
#include "runtime/store/sealing.hpp"
#include "vm/bytecode/program.hpp"

namespace mpcnn {

/// Consecutive elements of one party's part of an input, and where they go in a register.
struct InputRun {
  int party = 0;
  std::size_t first = 0, size = 0, at = 0;
};

/// One tile of a `truncate`, `compare`, `sign` or `floor`.
struct RoundingTask {
  Shared value;
  std::size_t size = 0;
  Rounding how;
  OwedMacs owed;
};

/// What the interpreter cannot do by itself: all that depends on who holds a secret. Each engine keeps the
/// parts of a secret that it has, and leaves the others absent.
///
///                   Shared          Masked, Bits
///     secure        value and MAC   all parts
///     clear         the value       `opened` is the value
///     preprocessing nothing         the mask
class Engine {
 public:
  virtual ~Engine() = default;

  /// Whether secrets lie in the clear, so that their ranges can be checked.
  virtual bool sees_secrets() const { return false; }

  /// Takes in all of the program's inputs, before the first instruction.
  virtual void take_inputs() = 0;
  virtual Masked read_input(std::size_t input, const std::vector<InputRun>& runs, std::size_t size) = 0;

  virtual Shared share(const Vector& value) = 0;
  virtual Shared share(const Masked& value) = 0;
  virtual Shared share(const Bits& value) = 0;
  /// A public value under a mask of 0.
  virtual Masked mask(const Vector& value) = 0;

  /// It may leave part of the MACs in `owed`.
  virtual Shared multiply(const Masked& left, const Masked& right, const Bilinear& map, OwedMacs& owed) = 0;
  virtual Shared multiply(const Bits& left, const Masked& right) = 0;
  virtual Bits random_bits(std::size_t size, std::int64_t threshold) = 0;

  /// One wave: the tasks share their rounds.
  virtual std::vector<Rounded> round(std::vector<RoundingTask> tasks) = 0;
  /// A result is absent if this engine may not learn it.
  virtual std::vector<Vector> reveal(std::vector<Release> releases,
                                     const std::vector<std::size_t>& sizes) = 0;
  /// Whether it may learn what is revealed to this recipient.
  virtual bool receives(int recipient) const = 0;

  /// What to store of these tensors. The preprocessing has nothing, and a run in the clear no MACs.
  virtual Sealed seal(std::vector<Shared> tensors, const std::vector<std::size_t>& sizes) = 0;
  /// The `size` values that were stored. `place` differs from call to call, and from run to run.
  virtual Masked unseal(const Sealed& stored, std::size_t size, const Digest& place) = 0;
  /// Returns when every party has come this far.
  virtual void confirm() {}
};

}  // namespace mpcnn
