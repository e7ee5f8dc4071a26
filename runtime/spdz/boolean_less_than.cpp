#include "runtime/spdz/boolean_less_than.hpp"

namespace mpcnn {

ComparisonTree::ComparisonTree(int width) {
  for (int count = (width + 1) / 2; count > 1; count -= count / 2)
    levels.push_back({count / 2, count % 2 == 0});
}

BooleanLessThan::BooleanLessThan(Party& party, Supply& supply, std::size_t size, int lowest, int width)
    : party_(party), lowest_(lowest), width_(width) {
  int count = width + width / 2 + 1;
  for (const ComparisonTree::Level& level : ComparisonTree(width).levels)
    count += level.openings() + level.products();
  for (; count > 0; --count) material_.push_back(supply.next_boolean(size));
  result_mask_ = supply.next(size);
}

Boolean BooleanLessThan::take() {
  Boolean next = material_.front().expand();
  material_.pop_front();
  return next;
}

void BooleanLessThan::add_public(Boolean& a, const Plane& value) const {
  mpcnn::add_public(a, value, party_.key().boolean, party_.key().holds_constants);
}

BooleanLessThan::MaskedBit BooleanLessThan::open_masked(Boolean value) {
  Boolean mask = take();
  value ^= mask;
  return {party_.open(std::move(value)), std::move(mask)};
}

Boolean BooleanLessThan::product(const MaskedBit& a, const MaskedBit& b) {
  Boolean out = take();
  add_product(out, *a.opened, b.mask);
  add_product(out, *b.opened, a.mask);
  add_public(out, *a.opened & *b.opened);
  return out;
}

void BooleanLessThan::compare_digits(ConstSpan c) {
  // With n = NOT c, one bit is less if n r, and equal if n XOR r. Two bits merge as any verdicts do.
  for (int bit = lowest_ + width_ - 1; bit >= lowest_; bit -= 2) {
    const Plane n1 = ~bit_plane(c, bit);
    Boolean r1 = take();
    Verdict& digit = verdicts_.emplace_back(Verdict{{r1.width, Plane(r1.words.size())}});
    add_product(digit.less, n1, r1);
    if (bit == lowest_) break;  // The lowest digit needs no `equal`.

    const Plane n0 = ~bit_plane(c, bit - 1);
    const Boolean r0 = take();
    digit.equal = take();  // r1 r0
    add_product(digit.less, n0, digit.equal);
    add_product(digit.less, n1 & n0, r0);
    add_product(digit.equal, n0, r1);
    add_product(digit.equal, n1, r0);
    add_public(digit.equal, n1 & n0);
  }
}

void BooleanLessThan::begin_merges() {
  for (std::size_t i = 0; i + 1 < verdicts_.size(); i += 2) {
    Merge& merge = merges_.emplace_back(Merge{std::move(verdicts_[i].less)});
    merge.high_equal = open_masked(std::move(verdicts_[i].equal));
    merge.low_less = open_masked(std::move(verdicts_[i + 1].less));
    if (i + 2 < verdicts_.size()) merge.low_equal = open_masked(std::move(verdicts_[i + 1].equal));
  }
  verdicts_.erase(verdicts_.begin(), verdicts_.begin() + 2 * std::ssize(merges_));
}

void BooleanLessThan::finish_merges() {
  std::vector<Verdict> merged;
  for (const Merge& merge : merges_) {
    Verdict& verdict = merged.emplace_back(Verdict{product(merge.high_equal, merge.low_less)});
    verdict.less ^= merge.high_less;
    if (merge.low_equal.opened) verdict.equal = product(merge.high_equal, merge.low_equal);
  }
  verdicts_.insert(verdicts_.begin(), std::make_move_iterator(merged.begin()),
                   std::make_move_iterator(merged.end()));
  merges_.clear();
}

bool BooleanLessThan::advance(ConstSpan c) {
  if (result_) return false;
  if (merges_.empty())
    compare_digits(c);
  else
    finish_merges();
  if (verdicts_.size() > 1)
    begin_merges();
  else
    result_ = open_masked(std::move(verdicts_[0].less)).opened;
  return true;
}

Bits BooleanLessThan::result(ConstSpan c) {
  return {elements_of(party_.field(), *result_, c.size), result_mask_.expand()};
}

}  // namespace mpcnn
