#pragma once

#include "runtime/net/roster.hpp"
#include "vm/run.hpp"

/// The work of one process of a secure run, once it has its links. `local`, `run` and `deal` share it.
namespace mpcnn::cli {

/// What all nodes of a run must have alike.
struct Plan {
  const Program& program;
  const Roster& roster;
  Tactics tactics;
};

PartyOutcome take_part(Channel& channel, const Plan& plan, std::vector<InputRows> rows,
                       const Observer& observer);
void deal(Channel& channel, const Plan& plan, const Observer& observer);
/// Tells the others that this node cannot take part, and nothing of why.
void decline(Channel& channel, const Plan& plan);

constexpr const char* dealer_notice =
    "The material comes from a trusted dealer, which must be honest and collude with no party.\n";

}  // namespace mpcnn::cli
