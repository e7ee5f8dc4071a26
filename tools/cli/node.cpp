#include "tools/cli/node.hpp"

#include "runtime/prep/dealer.hpp"
#include "runtime/spdz/agreement.hpp"
#include "vm/bytecode/file.hpp"

namespace mpcnn::cli {
namespace {

Digest agree_on(Channel& channel, const Plan& plan, bool ready) {
  Hasher roster("mpcnn roster"), tactics("mpcnn tactics");
  for (const RosterEntry& node : plan.roster)
    roster.add(bytes_of(node.name)).add(bytes_of(node.address)).add(node.public_key);
  tactics.add(static_cast<std::uint64_t>(plan.tactics.relay_from))
      .add(static_cast<std::uint64_t>(plan.tactics.boolean_from));
  return agree(channel, static_cast<int>(plan.roster.size()),
               {{"another version of mpcnn", sha256(bytes_of(MPCNN_VERSION))},
                {"another program (compare the files, their names and any --set)",
                 sha256(write_bytecode(plan.program))},
                {"another 'network' in its cluster file", tactics.digest()},
                {"other names, addresses or keys in its cluster file", roster.digest()}},
               ready);
}

}  // namespace

PartyOutcome take_part(Channel& channel, const Plan& plan, std::vector<InputRows> rows,
                       const Observer& observer) {
  PartyOutcome outcome;
  with_channel(channel, [&] {
    const Digest run = agree_on(channel, plan, true);
    const std::unique_ptr<Supply> supply =
        make_dealt_supply(plan.program.field(), plan.program.parties, channel);
    outcome = run_party(plan.program, channel, *supply, run, std::move(rows), observer, plan.tactics);
  });
  return outcome;
}

void deal(Channel& channel, const Plan& plan, const Observer& observer) {
  with_channel(channel, [&] {
    agree_on(channel, plan, true);
    prepare(plan.program, *make_dealer(plan.program.field(), plan.program.parties, channel), plan.tactics,
            observer);
  });
}

void decline(Channel& channel, const Plan& plan) {
  with_channel(channel, [&] { agree_on(channel, plan, false); });
}

}  // namespace mpcnn::cli
