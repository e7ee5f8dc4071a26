#include "runtime/spdz/boolean_less_than.hpp"

#include <algorithm>

namespace mpcnn {

std::vector<BooleanLessThan::Digit> BooleanLessThan::digits(int width) {
  std::vector<Digit> all;
  for (int left = width; left > 0; left -= digit_bits) {
    const int bits = std::min(left, digit_bits);
    all.push_back({left - bits, bits});
  }
  return all;
}

std::vector<BooleanLessThan::Need> BooleanLessThan::needs(int width) {
  // A digit has a plane for each value but 0. A factor has a pad and its mask, and the result a pad.
  std::vector<Need> all;
  for (const Digit& digit : digits(width)) all.push_back({(std::size_t{1} << digit.bits) - 1});
  for (const ComparisonTree::Level& level : tree(width).levels)
    for (int factor = 0; factor < level.openings(); ++factor) all.insert(all.end(), {{.is_pad = true}, {}});
  all.push_back({.is_pad = true});
  return all;
}

BooleanLessThan::BooleanLessThan(Party& party, Supply& supply, std::size_t size, int lowest, int width)
    : party_(party), words_(plane_words(size)), lowest_(lowest), width_(width) {
  for (const auto& [planes, is_pad] : needs(width))
    material_.push_back(is_pad ? supply.next_random_words(planes * words_)
                               : supply.next_plane(planes * words_));
  result_mask_ = supply.next(size);
}

Boolean BooleanLessThan::take() {
  Boolean next = material_.front().expand();
  material_.pop_front();
  return next;
}

BooleanLessThan::OpenedWire BooleanLessThan::open(Wire wire) {
  add_words(wire.shared.words, take().words);
  return {party_.open(wire.shared), std::move(wire.known)};
}

BooleanLessThan::OpenedWire BooleanLessThan::open_factor(Wire wire) {
  OpenedWire opened = open(std::move(wire));
  opened.mask = take();
  return opened;
}

BooleanLessThan::Verdict BooleanLessThan::compare_digit(ConstSpan c, const Digit& digit) {
  // Let c_j and r_j say that a digit is j. Summed over j > 0, `less` is r_j (c_0 + ... + c_(j-1)), and
  // `equal` is c_0 + r_j (c_0 + c_j).
  const Boolean r = take();
  const Plane planes = digit_planes(c, lowest_ + digit.lowest, digit.bits);
  Words factors = embed(planes);
  const auto row = [&](std::size_t first) { return std::span(factors).subspan(first, words_); };
  Verdict verdict{empty_wire()};
  if (digit.lowest > 0) {
    Words shifted(factors.begin() + static_cast<std::ptrdiff_t>(words_), factors.end());
    for (std::size_t first = 0; first < shifted.size(); first += words_)
      add_words(std::span(shifted).subspan(first, words_), row(0));
    verdict.equal = empty_wire();
    std::copy_n(planes.begin(), words_, verdict.equal.known.begin());
    add_products(verdict.equal.shared, shifted, r);
  }
  factors.resize(r.size());
  for (std::size_t first = words_; first < factors.size(); first += words_)
    add_words(row(first), row(first - words_));
  add_products(verdict.less.shared, factors, r);
  return verdict;
}

void BooleanLessThan::begin_merges() {
  for (std::size_t i = 0; i + 1 < verdicts_.size(); i += 2) {
    Merge& merge = merges_.emplace_back(Merge{std::move(verdicts_[i].less)});
    merge.high_equal = open_factor(std::move(verdicts_[i].equal));
    merge.low_less = open_factor(std::move(verdicts_[i + 1].less));
    if (i + 2 < verdicts_.size()) merge.low_equal = open_factor(std::move(verdicts_[i + 1].equal));
  }
  verdicts_.erase(verdicts_.begin(), verdicts_.begin() + 2 * std::ssize(merges_));
}

void BooleanLessThan::finish_merges() {
  std::vector<Verdict> merged;
  for (Merge& merge : merges_) {
    // (d + a)(e + b) = d e + d b + e a + a b, of which the last is the dealer's.
    const Plane d = merge.high_equal.masked();
    const Words embedded = embed(d);
    const auto plus_product = [&](Wire sum, const OpenedWire& low) {
      const Plane e = low.masked();
      add_products(sum.shared, embedded, low.mask);
      add_products(sum.shared, embed(e), merge.high_equal.mask);
      add_words(sum.known, d & e);
      return sum;
    };
    Verdict& verdict = merged.emplace_back(Verdict{plus_product(std::move(merge.high_less), merge.low_less)});
    if (merge.low_equal.words) verdict.equal = plus_product(empty_wire(), merge.low_equal);
  }
  verdicts_.insert(verdicts_.begin(), std::make_move_iterator(merged.begin()),
                   std::make_move_iterator(merged.end()));
  merges_.clear();
}

bool BooleanLessThan::advance(ConstSpan c) {
  if (result_.words) return false;
  if (merges_.empty())
    for (const Digit& digit : digits(width_)) verdicts_.push_back(compare_digit(c, digit));
  else
    finish_merges();
  if (verdicts_.size() > 1)
    begin_merges();
  else
    result_ = open(std::move(verdicts_[0].less));
  return true;
}

Bits BooleanLessThan::result(ConstSpan c) {
  return {elements_of(party_.field(), result_.masked(), c.size), result_mask_.expand()};
}

}  // namespace mpcnn
