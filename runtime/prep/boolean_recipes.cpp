#include "runtime/prep/boolean_recipes.hpp"

#include "runtime/spdz/boolean_less_than.hpp"

namespace mpcnn {
namespace {

/// For each of a verdict's wires, the products of masks that the parties leave out of it.
struct LeftOut {
  Plane less, equal;
};

/// Delivers the word under which a wire opens, and returns the mask of the bits that then show.
Plane deliver_pad(BooleanSource& source, const Plane& left_out) {
  return project(source.deliver_random_words(left_out.size())) ^ left_out;
}

Plane deliver_factor(BooleanSource& source, const Plane& left_out) {
  Plane mask = deliver_pad(source, left_out);
  source.deliver_plane(mask);
  return mask;
}

std::vector<LeftOut> deliver_merges(BooleanSource& source, const std::vector<LeftOut>& verdicts) {
  std::vector<LeftOut> merged;
  for (std::size_t i = 0; i + 1 < verdicts.size(); i += 2) {
    const Plane high_equal = deliver_factor(source, verdicts[i].equal);
    LeftOut& verdict = merged.emplace_back();
    verdict.less = verdicts[i].less ^ (high_equal & deliver_factor(source, verdicts[i + 1].less));
    if (i + 2 < verdicts.size()) verdict.equal = high_equal & deliver_factor(source, verdicts[i + 1].equal);
  }
  if (verdicts.size() % 2 == 1) merged.push_back(verdicts.back());
  return merged;
}

/// Returns the mask of the result. For a comparison, that includes the bit of r above those that are
/// compared.
Plane deliver_less_than(BooleanSource& source, ConstSpan r, const Rounding& how) {
  const int lowest = how.lowest_compared_bit(), width = how.compared_bits();
  const Plane none(plane_words(r.size));
  std::vector<LeftOut> verdicts;
  for (const BooleanLessThan::Digit& digit : BooleanLessThan::digits(width)) {
    const Plane planes = digit_planes(r, lowest + digit.lowest, digit.bits);
    source.deliver_plane(std::span(planes).subspan(none.size()));
    verdicts.push_back({none, none});
  }
  while (verdicts.size() > 1) verdicts = deliver_merges(source, verdicts);
  Plane mask = deliver_pad(source, verdicts[0].less);
  if (how.kind == Rounding::Kind::compare) add_words(mask, bit_plane(r, lowest + width));
  return mask;
}

}  // namespace

Rounded prepare_drawn_rounding(Source& source, std::size_t size, const Rounding& how) {
  const bool reads_bits = how.shift > 0 || how.compared_bits() > 0;
  BooleanSource* const words = source.boolean();
  if (reads_bits && words == nullptr) throw std::logic_error("this source makes no Boolean material");
  Rounded masks;
  Shared& mask = masks.truncated.mask = source.deliver_random(size);
  if (!reads_bits) return masks;
  const Field& field = source.field();
  Vector r(field, size);
  negate(r, mask.value);
  if (how.compared_bits() > 0) {
    masks.sign.mask = {elements_of(field, deliver_less_than(*words, r, how), size)};
    source.deliver(masks.sign.mask);
  }
  if (const int shift = how.dropped_bits(); shift > 0) {
    extract_bits(mask.value, r, shift, field.bits() - shift);
    negate(mask.value, mask.value);
    source.deliver(mask);
  }
  return masks;
}

Material drawn_rounding_material(std::int64_t size, const Rounding& how) {
  Material material{.masks = size, .shares = size * (how.dropped_bits() > 0 ? 2 : 1)};
  if (how.compared_bits() == 0) return material;
  material.shares += size;
  for (const BooleanLessThan::Need& need : BooleanLessThan::needs(how.compared_bits()))
    material.boolean_shares +=
        static_cast<std::int64_t>(need.planes * plane_words(static_cast<std::size_t>(size)));
  return material;
}

}  // namespace mpcnn
