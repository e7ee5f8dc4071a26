#pragma once

#include "runtime/prep/joint_source.hpp"
#include "runtime/prep/material.hpp"
#include "runtime/prep/multiplier.hpp"

/// Preprocessing without a dealer, from start to end.
namespace mpcnn {

/// Sets up a source's encryption scheme among the parties. The result refers to the first two arguments.
using MakeMultiplier =
    std::function<std::unique_ptr<Multiplier>(Party& party, Channel& channel, const Digest& session)>;

/// What all parties bring alike.
struct JointPlan {
  const Field& field;
  int parties = 2;
  /// It differs from that of any other preprocessing.
  Digest session{};
  /// They ask for no Boolean material.
  Tactics tactics;
  MakeMultiplier make_multiplier;
  /// The preprocessing pass, and about what it will ask for.
  std::function<void(Source&)> work;
  Material expected;

  /// A party's end of SPDZ for this session, under a share of a MAC key.
  Party party(Channel& channel, const Element& key_share) const;
};

Element random_key_share(const Field& field);

/// Makes all the material under a fresh key, and returns when it has passed its last check.
void prepare_jointly(const JointPlan& plan, Channel& channel, const Element& key_share, Outlet& outlet);

/// Makes the material under a fresh key, a few megabytes at a time, whenever the run has used up the last.
/// The two take turns on the channel, so there is never more than one MAC check in flight.
std::unique_ptr<Supply> make_joint_supply(JointPlan plan, Channel& channel);

}  // namespace mpcnn
