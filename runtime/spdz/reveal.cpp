#include "runtime/spdz/reveal.hpp"

namespace mpcnn {

std::vector<Vector> reveal(Party& party, Supply& supply, std::vector<Release> releases) {
  party.check();

  std::vector<Vector> results(releases.size());
  std::vector<Opened> opened;
  for (std::size_t i = 0; i < releases.size(); ++i) {
    auto& [value, recipient] = releases[i];
    const std::size_t size = value.size();
    value += supply.next(size).expand();
    if (!recipient || *recipient == party.self()) results[i] = Vector::zeros(party.field(), size);
    if (recipient) {
      const std::unique_ptr<OwnedMask> mask = supply.next_owned_mask(*recipient, size);
      Shared shares = zeros_like(value, size);
      mask->read_shares(0, size, shares, 0);
      value -= shares;
      if (results[i].present()) mask->read_plain(0, results[i]);
    }
    opened.push_back(party.open(std::move(value)));
  }
  party.exchange();

  party.check();
  for (std::size_t i = 0; i < results.size(); ++i)
    if (results[i].present()) add(results[i], results[i], *opened[i]);
  return results;
}

Traffic reveal_cost(const Field& field, int parties, const Tactics& tactics, std::int64_t elements) {
  const Traffic check = Party::check_cost(field),
                opening = Party::exchange_cost(field, parties, tactics, {elements});
  return {2 * check.rounds + opening.rounds, 2 * check.bytes + opening.bytes};
}

}  // namespace mpcnn
