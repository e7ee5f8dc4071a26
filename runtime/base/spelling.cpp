#include "runtime/base/spelling.hpp"

#include <algorithm>
#include <cctype>
#include <numeric>

namespace mpcnn {
namespace {

/// How many letters must be added, removed, replaced or swapped to turn one name into the other, apart from
/// case.
std::size_t edit_distance(std::string_view from, std::string_view to) {
  const auto same = [&](std::size_t i, std::size_t j) {
    return std::tolower(static_cast<unsigned char>(from[i])) ==
           std::tolower(static_cast<unsigned char>(to[j]));
  };
  std::vector<std::size_t> older(to.size() + 1), old(older), costs(older);
  std::iota(costs.begin(), costs.end(), 0);
  for (std::size_t i = 0; i < from.size(); ++i) {
    older.swap(old);
    old.swap(costs);
    costs[0] = i + 1;
    for (std::size_t j = 0; j < to.size(); ++j) {
      costs[j + 1] = std::min({old[j] + (same(i, j) ? 0 : 1), old[j + 1] + 1, costs[j] + 1});
      if (i > 0 && j > 0 && same(i, j - 1) && same(i - 1, j))
        costs[j + 1] = std::min(costs[j + 1], older[j - 1] + 1);
    }
  }
  return costs.back();
}

}  // namespace

std::string nearest_name(std::string_view name, const std::vector<std::string>& candidates) {
  constexpr std::size_t longest = 100;
  std::string nearest;
  std::size_t least = std::min<std::size_t>(2, name.size() / 2) + 1;
  for (const std::string& candidate : candidates) {
    const std::size_t distance =
        std::max(name.size(), candidate.size()) > longest ? least : edit_distance(name, candidate);
    if (distance < least) nearest = candidate;
    least = std::min(least, distance);
  }
  return nearest;
}

}  // namespace mpcnn
