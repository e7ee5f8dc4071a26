// stdlib/statistics.mpcnn. The tolerances here are the errors that docs/library.md states.

#include "tests/stdlib_core/trial.hpp"

namespace mpcnn::reference {
namespace {

double average(const Values& values) { return total(values) / static_cast<double>(values.size()); }

/// The second pass takes off what doubles lose to a large mean.
Array deviations(const Array& x, const Shape& axes) {
  const Array shifted = x - reduce(x, axes, true, average);
  return shifted - reduce(shifted, axes, true, average);
}

Array variance(const Array& x, const Shape& axes, bool keepdims) {
  const Array d = deviations(x, axes);
  return reduce(d * d, axes, keepdims, average);
}

Array root(const Array& x) {
  return each(x, [](double value) { return std::sqrt(value); });
}

double over(double value, double spread) { return spread == 0 ? 0 : value / spread; }

Array over_spread(const Array& values, const Array& x, const Shape& axes) {
  return each(values, root(variance(x, axes, true)), over);
}

Array standardized(const Array& x, const Shape& axes) { return over_spread(deviations(x, axes), x, axes); }

class Statistics : public testing::TestWithParam<Setting> {
 protected:
  /// Its columns have variances of about 0.000007 and 324,000, a large mean with a small spread, one value
  /// throughout, both limits, and a single outlier.
  void expect_table(std::int64_t rows) {
    const double top = setting_.limit(), narrow = std::max(0.0046, 300 * u_);
    const Array x = trial_.input("x", build({rows, 6}, [&](const Index& i) {
                                   const std::array row{draws_.between(0, 2 * narrow),
                                                        draws_.between(0, 1972),
                                                        0.9 * top + draws_.between(0, 4 * narrow),
                                                        0.9171 * top,
                                                        top * draws_.sign(),
                                                        i[0] == 0 ? -top : 1};
                                   return row[i[1]];
                                 }));
    trial_.expect("mean(x, 0)", reduce(x, {0}, false, average), mean_);
    const Array d = deviations(x, {0}), squares = reduce(d * d, {0}, false, average);
    trial_.expect("variance(x, 0)", squares, variance_);
    trial_.expect("std(x, 0)", root(squares), std_);
    trial_.line("let z = standardize(x)");
    trial_.expect("z", each(d, root(squares), over), standard_);
    trial_.expect("variance(x, 0)[3]", number(0));
    trial_.expect("z[.., 3]", {{rows}, Values(rows)});
  }

  Setting setting_ = GetParam();
  double u_ = setting_.unit(), delta_ = setting_.delta();
  Tolerance mean_{2 * u_, delta_}, variance_{4 * u_ * u_, delta_};
  Tolerance std_{u_, setting_.epsilon()}, standard_{std::max(3 * u_, delta_), std::max(4 * u_, 2 * delta_)};
  Draws draws_;
  Trial trial_{setting_};
};

INSTANTIATE_TEST_SUITE_P(Core, Statistics, testing::ValuesIn(settings()));

TEST_P(Statistics, ATableWhoseColumnsRunFromThousandthsToThousands) {
  expect_table(569);
  trial_.run();
}

TEST_P(Statistics, APowerOfTwoOfRows) {
  expect_table(64);
  trial_.run();
}

class LongTables : public Statistics {};

INSTANTIATE_TEST_SUITE_P(Core, LongTables, testing::Values(usual(), paper()));

TEST_P(LongTables, AHundredThousandRows) {
  expect_table(100000);
  trial_.run_in_the_clear();
}

TEST_P(Statistics, TheGreatestVarianceThatThePrecisionAllows) {
  const double top = setting_.limit();
  trial_.input("x", list({top, -top, -top, top, top, -top}));
  trial_.expect("variance(x)", number(top * top), variance_);
  trial_.expect("standardize(x)", list({1, -1, -1, 1, 1, -1}), standard_);
  trial_.expect("mean(broadcast(x[0], [7])) > 0", number(1));
  trial_.expect("mean(broadcast(x[1], [569]))", number(-top), mean_);
  trial_.expect("mean(broadcast(x[0], [569])) > 0", number(1));
  trial_.run();
}

TEST_P(Statistics, AnyAxesWithTheirGradients) {
  const Array x = trial_.input("x", draws_.between({3, 4, 5}, -8, 8));
  const Array w = trial_.input("w", draws_.between({3, 4, 5}, -1, 1));
  const Tolerance slope{4 * std::max(u_, delta_), 4 * std::max(u_, delta_)};
  for (const auto& [axis, axes] :
       std::vector<std::pair<std::string, Shape>>{{"none", {0, 1, 2}}, {"-2", {1}}, {"[0, 2]", {0, 2}}}) {
    const Array count = number(static_cast<double>(x.values.size()) /
                               static_cast<double>(variance(x, axes, true).values.size()));
    const Array z = standardized(x, axes), g = reduce(w, axes, true, total);
    trial_.expect("mean(x, " + axis + ")", reduce(x, axes, false, average), mean_);
    trial_.expect("variance(x, " + axis + ", true)", variance(x, axes, true), variance_);
    trial_.expect("std(x, " + axis + ")", root(variance(x, axes, false)), std_);
    trial_.expect("standardize(x, " + axis + ")", z, standard_);

    const auto gradient = [&, named = axis](const std::string& function) {
      return fmt::format("grad(sum({0}(x, {1}) * sum(w, {1})), x)", function, named);
    };
    trial_.expect(gradient("mean"), g / count + number(0) * x, slope);
    trial_.expect(gradient("variance"), number(2) * g * deviations(x, axes) / count, slope);
    trial_.expect(gradient("std"), g * z / count, slope);
    trial_.expect("grad(sum(w * standardize(x, " + axis + ")), x)",
                  over_spread(deviations(w, axes) - z * reduce(w * z, axes, true, average), x, axes), slope);
  }
  trial_.expect("grad(sum(w * grad(variance(x), x)), x)", deviations(w, {0, 1, 2}) / number(30), slope);
  trial_.run();
}

TEST_P(Statistics, IntsProductsAndSingleValues) {
  const Array k = trial_.input("k", on_grid(draws_.between({37}, 0, 255), 0), "in [0, 255]");
  trial_.expect("mean(k)", number(average(k.values)), mean_);
  trial_.expect("variance(k)", variance(k, {0}, false), variance_);
  trial_.expect("standardize(k)", standardized(k, {0}), standard_);
  const Array x = trial_.input("x", draws_.between({37}, -1, 1));
  trial_.expect("mean(x * x)", number(average((x * x).values)), mean_);
  trial_.expect("variance(x * x)", variance(x * x, {0}, false), {2 * u_, delta_});
  trial_.expect("[mean(x[0]), variance(x[0]), std(x[..1]), standardize(x[..1])[0]]", list({x({0}), 0, 0, 0}));
  trial_.expect("grad(std(x[..1]) + sum(standardize(x[..1])), x)", number(0) * x);
  trial_.run();
}

TEST(StatisticsResults, AHundredThousandRowsUnderMpc) {
  Draws draws;
  Setting setting = usual();
  setting.parties = {2};
  Trial trial(setting);
  const Array x = trial.input("x", draws.between({100000}, 30000, 30000.0092));
  trial.expect("variance(x)", variance(x, {0}, false), {0x1p-30});
  trial.expect("standardize(x)", standardized(x, {0}), {3 * 0x1p-16, 4 * 0x1p-16});
  trial.run();
}

TEST(StatisticsResults, PublicArgumentsAreExact) {
  Trial trial(usual());
  trial.expect("[mean([1, 2, 4]), variance([1, 2, 4]), std([1e-9, 3e-9])]", list({7.0 / 3, 14.0 / 9, 1e-9}),
               {0, 1e-15});
  trial.expect("standardize([[1, 0.1], [5, 0.1]])", {{2, 2}, {-1, 0, 1, 0}});
  trial.run_in_the_clear();
}

TEST(StatisticsResults, AShareOfBitsPrintsAsItsDecimal) {
  Trial trial(usual());
  trial.input("right", build({10000}, [](const Index& i) { return i[0] < 9552; }), "in [0, 1]");
  trial.expect("mean(right)", number(0.9552), {0x1p-39});
  trial.run();
}

TEST(StatisticsResults, AMeanOfAPowerOfTwoTakesNoRound) {
  // Multiplying by the count again leaves the reveal nothing to round.
  EXPECT_EQ(cost_of("mean(x, 0) * 64", "fixed[64, 3]").rounds, 0);
  EXPECT_EQ(cost_of("mean(x, 0)", "fixed[64, 3]").rounds, 1);
}

TEST(StatisticsResults, CostsAreAtMostThoseOfTheManual) {
  for (const auto& [expression, rounds, bytes] :
       {std::tuple{"mean(x, 0)", 2, 1}, {"variance(x, 0)", 8, 14}, {"standardize(x)", 20, 50}}) {
    const Cost cost = cost_of(fmt::format("broadcast({}, shape(x))", expression), "fixed[1000, 4]");
    EXPECT_LE(cost.rounds, rounds) << expression;
    EXPECT_LE(cost.bytes / 4000, bytes) << expression;
  }
}

TEST(StatisticsResults, BadAxesAreRefused) {
  for (const std::string function : {"mean", "variance", "std", "standardize"})
    EXPECT_THAT(refusal_of(function + "(x, 2)"),
                testing::HasSubstr("a tensor of shape [2, 3] has no axis 2"));
}

}  // namespace
}  // namespace mpcnn::reference
