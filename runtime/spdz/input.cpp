#include "runtime/spdz/input.hpp"

namespace mpcnn {
namespace {

void hide(const Field& field, const Contribution& contribution, const OwnedMask& mask,
          std::vector<Message>& out) {
  for (std::size_t first = 0; first < contribution.size; first += Packed::per_message(field)) {
    const std::size_t count = std::min(Packed::per_message(field), contribution.size - first);
    Vector values(field, count), plain(field, count);
    contribution.read(first, values);
    mask.read_plain(first, plain);
    subtract(values, values, plain);
    out.push_back(Packed::message_of(values));
  }
}

}  // namespace

std::vector<MaskedInput> input(Party& party, Supply& supply, const std::vector<Contribution>& contributions) {
  const Field& field = party.field();
  std::vector<MaskedInput> inputs(contributions.size());
  std::vector<std::vector<std::size_t>> sizes(static_cast<std::size_t>(party.parties()));
  std::vector<std::vector<std::size_t>> destinations(sizes.size());
  std::vector<Message> mine;
  for (std::size_t i = 0; i < inputs.size(); ++i) {
    const Contribution& contribution = contributions[i];
    inputs[i].mask = supply.next_owned_mask(contribution.owner, contribution.size);
    if (contribution.owner == party.self()) hide(field, contribution, *inputs[i].mask, mine);
    for (const std::size_t size : Packed::message_sizes(field, contribution.size)) {
      sizes[contribution.owner].push_back(size);
      destinations[contribution.owner].push_back(i);
    }
  }

  const std::vector<std::vector<Message>> announced = party.announce(mine, sizes);
  for (int owner = 0; owner < party.parties(); ++owner)
    for (std::size_t m = 0; m < announced[owner].size(); ++m)
      inputs[destinations[owner][m]].opened.append(field, announced[owner][m], party.name(owner));
  return inputs;
}

}  // namespace mpcnn
