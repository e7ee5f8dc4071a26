#pragma once

#include <optional>

#include "runtime/prep/material.hpp"
#include "runtime/prep/source.hpp"
#include "runtime/spdz/range_check.hpp"
#include "runtime/spdz/rounding.hpp"

/// The material of each online protocol, made from any source's primitives. Beside each recipe stands what it
/// uses, so that a program's needs are known without running it.
namespace mpcnn {

void prepare_product(Source& source, const Shared& left_mask, const Shared& right_mask, const Bilinear& map);
Material product_material(const Bilinear& map);

/// Returns the masks that the results will have.
Rounded prepare_rounding(Source& source, std::size_t size, const Rounding& how, const Tactics& tactics = {});
Material rounding_material(const Field& field, std::int64_t size, const Rounding& how,
                           const Tactics& tactics = {});

/// The odds of a biased bit are a multiple of 2^-16.
constexpr int odds_bits = 16;

/// The paper's PrRndBit: secret bits that are 1 with odds of threshold / 2^odds_bits, which lie strictly
/// between 0 and 1. It compares a short uniform integer with the threshold; the paper compares a whole field
/// element, which GEZ cannot do.
Shared prepare_biased_bits(Source& source, std::size_t size, std::int64_t threshold);
Material biased_bits_material(std::int64_t size, std::int64_t threshold);

void prepare_range_check(Source& source, int owner, std::size_t size, const RangeClaim& claim);
Material range_check_material(const Field& field, std::int64_t size, const RangeClaim& claim);

void prepare_reveal(Source& source, std::size_t size, std::optional<int> recipient);
Material reveal_material(std::int64_t size, std::optional<int> recipient);

}  // namespace mpcnn
