#pragma once

#include <functional>
#include <map>
#include <optional>

#include "compiler/compile.hpp"
#include "runtime/prep/material.hpp"
#include "vm/run.hpp"

/// Runs programs inside a test: in the clear, or under real MPC with a thread for each party and the dealer.
namespace mpcnn {

/// Tensors by name, in row-major order. An input has the rows of all parties, and classes are one-hot.
/// A model's tensors are named like "net.dense_0.weight".
using Tensors = std::map<std::string, std::vector<double>>;

Program compile_text(std::string_view source, const CompileOptions& options = {});

Tensors run_clear(const Program& program, const Tensors& inputs);

/// Lets a test stand between a party and its links or its material. Either may be empty.
struct Interference {
  std::function<std::unique_ptr<Channel>(int party, std::unique_ptr<Channel> honest)> channel;
  std::function<std::unique_ptr<Supply>(int party, std::unique_ptr<Supply> honest)> supply;
};

struct PartyRun {
  Tensors outputs;
  Traffic traffic;
  std::optional<Error> error;
};

struct SecureRun {
  std::vector<PartyRun> parties;
  /// What the preprocessing pass asked of its source.
  Material material;
};

SecureRun run_parties(const Program& program, const Tensors& inputs, const Interference& interference = {},
                      const Tactics& tactics = {});

/// The outputs of all parties. Throws if one fails, if two disagree, or if the rounds, bytes or material
/// differ from what the compiler predicted.
Tensors run_secure(const Program& program, const Tensors& inputs, const Tactics& tactics);
/// With the tactics of `mpcnn local`; but three parties use them on small tensors too, so that tests meet
/// both ways.
Tensors run_secure(const Program& program, const Tensors& inputs);

}  // namespace mpcnn
