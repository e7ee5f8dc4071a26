#pragma once

#include <algorithm>

#include "runtime/field/field.hpp"
#include "runtime/net/channel.hpp"

/// How a dealer's stream is laid out. Dealer and DealtSupply both follow it.
///
/// The dealer's first message to a party is the u32 version and that party's secret seed. Shares come from
/// the seed, each kind from a Prg stream of its own, and stream 0 starts with the share of the MAC key. Only
/// one party's shares must be sent, to make the sums right. The parties take turns at that, a slice each:
///
///     deliver               a message with the slice's value shares and one with its MAC shares
///     deliver_random        the MAC shares alone
///     deliver_owned_mask    the owner's value share is the mask and the others' are 0; it gets all MACs
///     deliver_random_words  the MAC shares alone
///     deliver_plane         the MACs and then the packed plane, as one list of words
namespace mpcnn::dealing {

constexpr std::uint32_t version = 1;
constexpr std::uint64_t key_stream = 0;
constexpr std::uint64_t boolean_key_stream = 1;
/// The elements or words of one turn.
constexpr std::size_t slice_size = 16384;

/// The Prg streams of one delivery.
struct Streams {
  std::uint64_t value = 0;
  std::uint64_t mac = 0;
};

struct Slice {
  std::size_t first = 0;
  std::size_t size = 0;
  /// The party whose shares are sent.
  int corrected = 0;
};

/// Where a stream has got to.
class Cursor {
 public:
  explicit Cursor(int parties) : load_(static_cast<std::size_t>(parties)) {}

  Streams next_streams() {
    ++deliveries_;
    return {2 * deliveries_, 2 * deliveries_ + 1};
  }

  std::vector<Slice> next_slices(std::size_t size) {
    std::vector<Slice> slices;
    for (std::size_t first = 0; first < size; first += slice_size) {
      // The party that has had least goes next.
      const auto least = std::ranges::min_element(load_);
      slices.push_back({first, std::min(slice_size, size - first), static_cast<int>(least - load_.begin())});
      *least += slices.back().size;
    }
    return slices;
  }

 private:
  std::uint64_t deliveries_ = 0;
  std::vector<std::uint64_t> load_;
};

}  // namespace mpcnn::dealing
