#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <random>

#include "runtime/spdz/input.hpp"
#include "runtime/spdz/products.hpp"
#include "tests/runtime/spdz/session.hpp"

namespace mpcnn {
namespace {

class Protocols : public testing::TestWithParam<std::tuple<int, int, int>> {
 protected:
  struct Results {
    Integers values, signs;
  };

  /// The rounded values, and the signs if it compares.
  Results round(const Integers& z, const Rounding& how) const {
    Results results;
    Session{field, parties,
            [&](Source& source) {
              source.deliver({vector_of(field, z)});
              prepare_rounding(source, z.size(), how, tactics);
            },
            [&](Party& party, Supply& supply) {
              Rounded out;
              std::vector<Protocol> protocols;
              protocols.push_back(round_shares(party, supply, supply.next(z.size()).expand(), how, out));
              run_together(party, protocols);
              const bool floors = how.kind == Rounding::Kind::floor;
              Results own{integers_of(
                  open_checked(party, floors ? std::move(out.floor) : share(party.key(), out.truncated)))};
              if (how.kind == Rounding::Kind::compare)
                own.signs = integers_of(open_checked(party, share(party.key(), out.sign)));
              if (party.self() == parties - 1) results = own;
            },
            tactics}
        .run_honestly();
    return results;
  }

  /// The edges again and again, so that each meets many masks and lies in several blocks.
  static Integers repeated(const Integers& edges, std::size_t size) {
    Integers values(size);
    for (std::size_t i = 0; i < size; ++i) values[i] = edges[i % edges.size()];
    return values;
  }

  const Field& field = Field::of(std::get<0>(GetParam()));
  int parties = std::get<1>(GetParam());
  Tactics tactics = all_tactics.at(std::get<2>(GetParam()));
};

INSTANTIATE_TEST_SUITE_P(FieldsPartiesAndTactics, Protocols,
                         testing::Combine(testing::Values(104, 208), testing::Values(2, 3, 5),
                                          testing::Values(0, 1, 2)));

TEST_P(Protocols, TruncationIsWithinOneUnitAndUnbiased) {
  constexpr std::size_t repeats = 2000;
  for (const int shift : {0, 1, 16, 52}) {
    const std::int64_t unit = std::int64_t{1} << shift, top = std::int64_t{1} << std::min(shift + 40, 62);
    const Integers edges{0, 1, -1, unit, -unit, unit / 4, -unit / 4, 5 * unit + unit / 2, top - 1, 1 - top};
    const Integers t = round(repeated(edges, repeats * edges.size()), {.shift = shift}).values;
    for (std::size_t edge = 0; edge < edges.size(); ++edge) {
      const std::int64_t below = edges[edge] >> shift;
      const double odds = std::ldexp(static_cast<double>(edges[edge] & (unit - 1)), -shift);
      double ups = 0;
      for (std::size_t i = edge; i < t.size(); i += edges.size()) {
        ASSERT_TRUE(t[i] == below || (odds > 0 && t[i] == below + 1)) << edges[edge] << " >> " << shift;
        ups += static_cast<double>(t[i] - below);
      }
      EXPECT_NEAR(ups, odds * repeats, 6.5 * std::sqrt(repeats * odds * (1 - odds)) + 5) << edges[edge];
    }
  }
}

TEST_P(Protocols, ComparisonIsRightAtZeroAndAtTheEndsOfItsWidth) {
  for (const auto& [width, shift, size] : {std::tuple{1, 0, comparison_block - 1},
                                           {2, 3, comparison_block},
                                           {9, 0, 2 * comparison_block + 1},
                                           {31, 24, comparison_block + 1},
                                           {53, 0, std::size_t{70}}})
    for (const bool strict : {false, true}) {
      const std::int64_t end = (std::int64_t{1} << width) - 1;
      const Integers t = repeated({0, 1, -1, end, -end, end / 2 + 1, -end / 2 - 1}, size);
      Integers z = t, signs = t;
      for (std::int64_t& value : z) value *= std::int64_t{1} << shift;
      for (std::int64_t& value : signs) value = value >= (strict ? 1 : 0) ? 1 : 0;
      const Results results = round(z, {Rounding::Kind::compare, shift, width, strict});
      EXPECT_EQ(results.values, t) << "width " << width;
      EXPECT_EQ(results.signs, signs) << "width " << width << (strict ? ", strict" : "");
    }
}

TEST_P(Protocols, ComparisonIsRightWhereverTheFirstBitsDiffer) {
  // Each width has a circuit of its own. With t = 2^j, c and r tend to differ first at bit j.
  for (int width = 3; width < 20; ++width) {
    Integers t(65), signs(t.size());
    for (std::size_t i = 0; i < t.size(); ++i) {
      signs[i] = static_cast<std::int64_t>(i % 2);
      t[i] = (2 * signs[i] - 1) * (std::int64_t{1} << i / 2 % width);
    }
    EXPECT_EQ(round(t, {Rounding::Kind::compare, 0, width}).signs, signs) << "width " << width;
  }
}

TEST_P(Protocols, ComparisonGivesTheSignOfTheRoundedValue) {
  for (const bool strict : {false, true}) {
    const Results results = round(repeated({-8, 8}, 200), {Rounding::Kind::compare, 4, 3, strict});
    for (const std::int64_t t : {-1, 0, 1}) EXPECT_GT(std::ranges::count(results.values, t), 0);
    for (std::size_t i = 0; i < results.values.size(); ++i)
      ASSERT_EQ(results.signs[i], results.values[i] >= (strict ? 1 : 0) ? 1 : 0);
  }
}

TEST_P(Protocols, AComparisonMayKeepItsOperandWhole) {
  const Integers z = repeated({0, 16, -16, 17, -17, 111, -111, 8, -8}, 900);
  for (const bool strict : {false, true}) {
    const Results results = round(z, {Rounding::Kind::compare, 4, 3, strict, true});
    EXPECT_EQ(results.values, z);
    // Half a unit is rounded either way, which changes the sign on one side of 0.
    std::int64_t halves = 0;
    for (std::size_t i = 0; i < z.size(); ++i)
      if (z[i] == (strict ? 8 : -8))
        halves += results.signs[i];
      else
        ASSERT_EQ(results.signs[i], z[i] >= (strict ? 1 : 0) ? 1 : 0) << z[i];
    EXPECT_NEAR(halves, 50, 35);
  }
}

TEST_P(Protocols, FloorIsExact) {
  for (const auto& [shift, size] : {std::pair{1, comparison_block},
                                    {5, 2 * comparison_block + 1},
                                    {16, comparison_block - 1},
                                    {53, std::size_t{100}}}) {
    const std::int64_t unit = std::int64_t{1} << shift, top = std::int64_t{1} << std::min(shift + 40, 62);
    const Integers z =
        repeated({0, 1, -1, unit - 1, unit, unit + 1, 1 - unit, -unit, -unit - 1, top - 1, -top}, size);
    Integers floors = z;
    for (std::int64_t& value : floors) value >>= shift;
    EXPECT_EQ(round(z, {Rounding::Kind::floor, shift}).values, floors) << "shift " << shift;
  }
}

/// One product in the sum that a map makes: the places of its two factors, and where it goes.
using Term = std::array<std::int64_t, 3>;

std::vector<Term> matrix_terms(std::int64_t count, std::int64_t rows, std::int64_t inner,
                               std::int64_t columns, bool left_transposed, bool right_transposed) {
  std::vector<Term> terms;
  for (std::int64_t n = 0; n < count; ++n)
    for (std::int64_t i = 0; i < rows; ++i)
      for (std::int64_t j = 0; j < columns; ++j)
        for (std::int64_t k = 0; k < inner; ++k)
          terms.push_back({n * rows * inner + (left_transposed ? k * rows + i : i * inner + k),
                           n * inner * columns + (right_transposed ? j * inner + k : k * columns + j),
                           (n * rows + i) * columns + j});
  return terms;
}

std::vector<Term> convolution_terms(Bilinear::Kind kind, const Convolution& c) {
  std::vector<Term> terms;
  std::int64_t result = 0;
  for (std::int64_t plane = 0; plane < c.batch * c.filters; ++plane)
    for (auto top = -c.pad_height; top + c.kernel_height <= c.height + c.pad_height; top += c.stride_down)
      for (auto left = -c.pad_width; left + c.kernel_width <= c.width + c.pad_width;
           left += c.stride_across) {
        std::int64_t weight = plane % c.filters * c.channels * c.kernel_height * c.kernel_width;
        for (std::int64_t channel = 0; channel < c.channels; ++channel)
          for (std::int64_t y = top; y < top + c.kernel_height; ++y)
            for (std::int64_t x = left; x < left + c.kernel_width; ++x, ++weight) {
              if (y < 0 || y >= c.height || x < 0 || x >= c.width) continue;
              const std::int64_t image =
                  ((plane / c.filters * c.channels + channel) * c.height + y) * c.width + x;
              terms.push_back(kind == Bilinear::Kind::convolution      ? Term{image, weight, result}
                              : kind == Bilinear::Kind::image_gradient ? Term{result, weight, image}
                                                                       : Term{result, image, weight});
            }
        ++result;
      }
  return terms;
}

std::vector<std::pair<Bilinear, std::vector<Term>>> example_maps() {
  std::vector<std::pair<Bilinear, std::vector<Term>>> maps;
  maps.emplace_back(Bilinear::elementwise(19), matrix_terms(19, 1, 1, 1, false, false));
  for (const bool left : {false, true})
    for (const bool right : {false, true}) {
      maps.emplace_back(Bilinear::matrix(1, {3, 17, 9, left, right}), matrix_terms(1, 3, 17, 9, left, right));
      maps.emplace_back(Bilinear::matrix(3, {5, 2, 1, left, right}), matrix_terms(3, 5, 2, 1, left, right));
    }
  // Strides that leave rows out or jump past the kernel, and padding that is wider than the kernel.
  for (const Convolution& c : {Convolution{2, 3, 5, 4, 2, 3, 2}, Convolution{3, 2, 7, 6, 3, 2, 3, 3, 2, 1, 2},
                               Convolution{1, 1, 2, 3, 2, 4, 1, 1, 2, 1, 2}, Convolution{}})
    for (const auto kind :
         {Bilinear::Kind::convolution, Bilinear::Kind::image_gradient, Bilinear::Kind::weight_gradient})
      maps.emplace_back(Bilinear::convolution(kind, c), convolution_terms(kind, c));
  return maps;
}

TEST(Convolutions, MatchPlainLoopsInEachKernelAtTheEdgesOfItsTiles) {
  // Batches and filters on both sides of a tile, sums deeper than one reduction, and pixels that no window
  // reaches.
  const std::vector<Convolution> all{{6, 3, 5, 4, 3, 3, 2},
                                     {8, 1, 7, 7, 4, 5, 5, 1, 1, 2, 2},
                                     {19, 5, 7, 6, 9, 2, 3, 3, 2, 1, 2},
                                     {9, 11, 6, 6, 13, 5, 5},
                                     {7, 4, 2, 3, 32, 4, 1, 1, 2, 3, 2}};
  Prg prg(Seed{});
  std::uint64_t stream = 0;
  for (const int bits : {104, 208})
    for (const Kernel kernel : available_kernels())
      for (const Convolution& c : all)
        for (const auto kind : {Bilinear::Kind::convolution, Bilinear::Kind::image_gradient})
          for (const bool largest : {false, true}) {
            const Field& field = Field::of(bits, kernel);
            const Bilinear map = Bilinear::convolution(kind, c);
            std::array<Vector, 3> parts;
            for (std::size_t i = 0; i < parts.size(); ++i) {
              parts[i] = Vector(field, static_cast<std::size_t>(map.sizes()[i]));
              largest ? fill(parts[i], field.from_integer(-1)) : prg.elements(stream++, 0, parts[i]);
            }
            auto& [left, right, out] = parts;
            Vector expected = Vector::copy_of(out);
            for (const auto& [i, j, k] : convolution_terms(kind, c))
              expected.set(k, field.add(expected.get(k), field.multiply(left.get(i), right.get(j))));
            map.accumulate(out, left, right);
            for (std::size_t i = 0; i < out.size(); ++i)
              ASSERT_EQ(out.get(i), expected.get(i)) << map.describe() << ", element " << i;
          }
}

/// Deals a value and a mask for it, and returns the mask.
Shared deal_masked(Source& source, const Integers& values) {
  Shared mask = source.deliver_random(values.size());
  source.deliver({vector_of(source.field(), values)});
  return mask;
}

/// A party's side of `deal_masked`.
Masked take_masked(Party& party, Supply& supply, std::size_t size) {
  Shared mask = supply.next_random(size).expand(), difference = supply.next(size).expand();
  difference -= mask;
  return {open_checked(party, std::move(difference)), std::move(mask)};
}

TEST_P(Protocols, ProductsOfEveryKindMatchPlainLoops) {
  std::mt19937 random(1);
  for (const auto& example : example_maps()) {
    const Bilinear& map = example.first;
    Integers left(map.sizes()[0]), right(map.sizes()[1]), expected(map.sizes()[2]), terms(expected.size());
    for (Integers* factor : {&left, &right})
      for (std::int64_t& value : *factor) value = static_cast<std::int64_t>(random() % 200001) - 100000;
    for (const auto& [i, j, k] : example.second) {
      expected.at(k) += left.at(i) * right.at(j);
      ++terms[k];
    }
    EXPECT_GE(map.terms(), std::ranges::max(terms)) << map.describe();

    Session{field, parties,
            [&](Source& source) {
              const Shared left_mask = deal_masked(source, left);
              prepare_product(source, left_mask, deal_masked(source, right), map);
            },
            [&](Party& party, Supply& supply) {
              const Masked x = take_masked(party, supply, left.size()),
                           y = take_masked(party, supply, right.size());
              Shared product = multiply(party.key(), x, y, map, supply.next(expected.size()));
              EXPECT_EQ(integers_of(open_checked(party, std::move(product))), expected) << map.describe();
            },
            tactics}
        .run_honestly();
  }
}

TEST_P(Protocols, ABitSelectsUnderEitherMask) {
  const Integers opened{0, 0, 1, 1}, mask{0, 1, 0, 1}, values{5, -6, 7, -8};
  Session{field, parties,
          [&](Source& source) {
            const Shared bits{vector_of(field, mask)};
            source.deliver(bits);
            prepare_product(source, bits, deal_masked(source, values), Bilinear::elementwise(4));
          },
          [&](Party& party, Supply& supply) {
            const Bits bits{vector_of(field, opened), supply.next(4).expand()};
            const Masked x = take_masked(party, supply, 4);
            EXPECT_EQ(integers_of(open_checked(party, multiply(party.key(), bits, x, supply.next(4)))),
                      (Integers{0, -6, 7, 0}));
          },
          tactics}
      .run_honestly();
}

TEST_P(Protocols, AnInputAndAnOpeningMaySpanMessages) {
  Integers values(Packed::per_message(field) + 3);
  for (std::size_t i = 0; i < values.size(); ++i) values[i] = static_cast<std::int64_t>(i) - 1000;
  const Vector plain = vector_of(field, values);
  const std::size_t size = values.size();
  Session{field, parties, [&](Source& source) { source.deliver_owned_mask(1, size); },
          [&](Party& party, Supply& supply) {
            const auto read = [&](std::size_t first, Span out) { copy(out, plain.slice(first, out.size)); };
            const std::vector<MaskedInput> inputs = input(party, supply, {{1, size, read}});
            Masked x{Vector(field, size), {Vector(field, size), Vector(field, size)}};
            for (const auto& [first, count] : {std::pair{size - 5, std::size_t{5}}, {0, size - 5}}) {
              inputs[0].opened.read(first, x.opened.slice(first, count));
              inputs[0].mask->read_shares(first, count, x.mask, first);
            }
            const Vector opened = open_checked(party, share(party.key(), x));
            EXPECT_TRUE(party.self() > 0 || integers_of(opened) == values);
          },
          tactics}
      .run_honestly();
}

TEST(Delivery, ExpandsOnceWhereverItHasMoved) {
  static_assert(!std::is_copy_constructible_v<Delivery> && !std::is_copy_assignable_v<Delivery>);
  int expansions = 0;
  std::array<Delivery, 2> places{Delivery([&] { return ++expansions, Shared{}; })};
  places[1] = std::move(places[0]);
  Delivery last(std::move(places[1]));
  for (Delivery& emptied : places) EXPECT_THROW(emptied.expand(), std::bad_function_call);
  last.expand();
  EXPECT_THROW(last.expand(), std::bad_function_call);
  EXPECT_EQ(expansions, 1);
}

}  // namespace
}  // namespace mpcnn
