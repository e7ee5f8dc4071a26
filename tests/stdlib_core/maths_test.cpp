// stdlib/maths.mpcnn. The tolerances here are the errors that docs/library.md states.

#include "tests/stdlib_core/trial.hpp"

namespace mpcnn::reference {
namespace {

using testing::HasSubstr;

double quotient(double a, double b) { return b == 0 ? 0 : a / b; }
double modulo(double a, double b) {
  const double rest = b == 0 ? a : std::fmod(a, b);
  return rest != 0 && b != 0 && (rest < 0) != (b < 0) ? rest + b : rest;
}
Array raised(const Array& x, double power) {
  return each(x, [&](double value) { return std::pow(value, power); });
}

class Maths : public testing::TestWithParam<Setting> {
 protected:
  /// Both ends, then powers of two and their neighbours, where the normalization changes its mind, and the
  /// rest spread evenly over the octaves.
  Array positive_numbers(std::int64_t count) {
    return build({count}, [&](const Index& i) {
      if (i[0] < 2) return i[0] == 0 ? u_ : setting_.limit();
      const double octave = draws_.between(-setting_.fraction, setting_.integer - 1.01);
      const double near_a_power =
          std::exp2(std::floor(octave)) * (i[0] % 8 == 0 ? 1 : draws_.between(0.96, 1));
      return i[0] % 4 == 0 ? near_a_power : std::exp2(octave);
    });
  }

  void expect_whole_domains(std::int64_t count) {
    const Array x = trial_.input("x", positive_numbers(count));
    trial_.expect("log(x)", each(x, [](double v) { return std::log(v); }), fine_);
    trial_.expect("sqrt(x)", raised(x, 0.5), close_);
    trial_.expect("rsqrt(x)", raised(x, -0.5), close_);

    const double top = std::log(setting_.limit()) - 5 * std::max(u_, 0x1p-48);
    Array exponents = draws_.between({count}, std::log(u_) - 3, top);
    exponents.values[0] = top;
    const Array e = trial_.input("e", exponents);
    trial_.expect("exp(e)", each(e, [](double v) { return std::exp(v); }), close_);

    const Array b = trial_.input("b", each(x, [&](double v) { return v * draws_.sign(); }));
    const Array a = trial_.input("a", each(x, [&](double v) {
                                   const double size =
                                       v * std::exp2(draws_.between(-8, setting_.integer - 2));
                                   return std::min(size, setting_.limit()) * draws_.sign();
                                 }));
    trial_.expect("a / b", a / b, fine_);
  }

  Setting setting_ = GetParam();
  double u_ = setting_.unit();
  Tolerance close_{u_ + 3 * setting_.epsilon(), setting_.epsilon()}, fine_{close_.absolute, setting_.delta()};
  Tolerance slope_{4 * std::max(u_, setting_.delta()), 4 * std::max(u_, setting_.delta())};
  Draws draws_;
  Trial trial_{setting_};
};

INSTANTIATE_TEST_SUITE_P(Core, Maths, testing::ValuesIn(settings()));

TEST_P(Maths, AFewValuesAreWithinTheStatedErrors) {
  expect_whole_domains(23);
  trial_.run();
}

TEST_P(Maths, ManyValuesAreWithinTheStatedErrors) {
  // So many take the second batch of comparisons.
  expect_whole_domains(101);
  trial_.run();
}

TEST_P(Maths, TheStatedErrorsHoldThroughoutTheDomains) {
  expect_whole_domains(20001);
  trial_.run_in_the_clear();
}

TEST_P(Maths, FunctionsSaturateOutsideTheirDomains) {
  const double top = setting_.limit();
  const Array x = trial_.input("x", list({0, -u_, -1, -top}));
  const auto all = [&](double value) { return each(x, [&](double) { return value; }); };
  trial_.expect("log(x)", all(std::log(u_)), fine_);
  trial_.expect("sqrt(x)", all(0));
  trial_.expect("rsqrt(x)", all(1 / std::sqrt(u_)));
  trial_.expect("x ** 1.5", all(0));
  trial_.expect("x / x[0]", all(0));
  trial_.expect("x % x[0]", x);
  trial_.expect("grad(sum(log(x) + sqrt(x) + rsqrt(x) + 1 / x[0]), x)", all(0));

  const double edge = std::log(top);
  trial_.input("low", list({std::log(u_) - 2.2, -60, -1000, -top}));
  trial_.input("high", list({edge, edge + 1, 1000, top}));
  trial_.expect("exp(low)", all(0));
  trial_.expect("exp(high)", all(top), {0, 5 * std::max(u_, 0x1p-40)});
  const Array near_zero = trial_.input("near_zero", draws_.between({31}, std::log(u_) - 3, std::log(u_) + 1));
  trial_.expect("exp(near_zero) >= 0", each(near_zero, [](double) { return 1; }));
  trial_.run();
}

TEST_P(Maths, Gradients) {
  const Array x = trial_.input("x", draws_.between({7}, 0.5, 6)),
              w = trial_.input("w", draws_.between({7}, -1, 1));
  const Array a = trial_.input("a", draws_.between({3, 1}, -1, 1));
  const Array e = each(x, [](double v) { return std::exp(v - 3); });
  trial_.expect("grad(sum(w * exp(x - 3)), x)", w * e, slope_);
  trial_.expect("grad(sum(w * log(x)), x)", w / x, slope_);
  trial_.expect("grad(sum(w * sqrt(x)), x)", w * number(0.5) * raised(x, -0.5), slope_);
  trial_.expect("grad(sum(w * rsqrt(x)), x)", w * number(-0.5) * raised(x, -1.5), slope_);
  trial_.expect("grad(sum(w * (a / -x)), x)", reduce(w * a / (x * x), {0}, false, total), slope_);
  trial_.expect("grad(sum(w * (a / -x)), a)", each(a, [&](double) { return -total((w / x).values); }),
                slope_);
  trial_.expect("grad(sum(w * x ** 3), x)", w * number(3) * x * x, slope_);
  const Array power = each(x, w, [](double base, double exponent) { return std::pow(base, exponent); });
  const Array logs = each(x, [](double v) { return std::log(v); });
  trial_.expect("grad(sum(x ** w), [x, w])[0]", w * power / x, slope_);
  trial_.expect("grad(sum(x ** w), [x, w])[1]", power * logs, slope_);
  trial_.expect("grad(sum(20 * w % x), x)",
                each(number(20) * w / x, [](double v) { return -std::floor(v); }));
  trial_.expect("grad(sum(20 * w % x), w)", each(w, [](double) { return 20; }));
  trial_.run();
}

TEST_P(Maths, SecondDerivatives) {
  const Array x = trial_.input("x", draws_.between({5}, 0.7, 4));
  trial_.line("fn second(y) { return grad(sum(grad(sum(y), x)), x) }");
  trial_.expect("second(exp(x))", each(x, [](double v) { return std::exp(v); }), slope_);
  trial_.expect("second(log(x))", number(-1) * raised(x, -2), slope_);
  trial_.expect("second(sqrt(x))", number(-0.25) * raised(x, -1.5), slope_);
  trial_.expect("second(rsqrt(x))", number(0.75) * raised(x, -2.5), slope_);
  trial_.expect("second(1 / x)", number(2) * raised(x, -3), slope_);
  trial_.run();
}

TEST_P(Maths, RoundingAndClippingAreExact) {
  const double top = setting_.limit();
  const Array x = trial_.input("x", list({-top, -2.5, -1.5, -1, -0.5 - u_, -0.5, -u_, 0, u_, 0.5, 0.5 + u_,
                                          1.5 - u_, 1.5, 2, 2.5, top}));
  trial_.expect("ceil(x)", each(x, [](double v) { return std::ceil(v); }));
  trial_.expect("round(x)", each(x, [](double v) { return std::nearbyint(v); }));
  trial_.expect("clip(x, -1, 2)", each(x, [](double v) { return std::clamp(v, -1.0, 2.0); }));
  trial_.expect("clip(x, 0.5)", each(x, [](double v) { return std::max(v, 0.5); }));
  trial_.expect("clip(x, high = 0.5)", each(x, [](double v) { return std::min(v, 0.5); }));
  trial_.expect("clip(0.5, x, 1)", each(x, [](double v) { return std::min(std::max(v, 0.5), 1.0); }));
  trial_.expect("grad(sum(clip(x, -1, 2)), x)", each(x, [](double v) { return v >= -1 && v <= 2; }));
  trial_.run();
}

TEST_P(Maths, RemaindersAreExactAndHaveTheDivisorsSign) {
  const double top = setting_.limit();
  const Array a = trial_.input("a", {{9, 1}, {-top, -6, -0.75, -u_, 0, 0.75 - 0x1p-10, 6, 1000.125, top}});
  const Array b = trial_.input("b", list({-3, -0.75, 0.0078125, 0.75, 3, 2000}));
  const Tolerance doubles{setting_.fraction > 40 ? 0x1p-50 * 2000 : 0};
  trial_.expect("a % b", each(a, b, modulo), doubles);
  trial_.expect("a % [-3, -0.75, 0.0078125, 0.75, 3, 2000]", each(a, b, modulo), doubles);
  trial_.expect("7 % b", each(number(7), b, modulo));
  const Array k = trial_.input("k", list({-2000, -7, -1, 0, 6, 7, 1999}), "in [-2000, 2000]");
  trial_.expect("k % 7", each(k, number(7), modulo));
  trial_.expect("1000 % k", each(number(1000), k, modulo));
  trial_.expect("is_int(k % 7)", number(1));
  trial_.run();
}

TEST_P(Maths, Powers) {
  const Array x = trial_.input("x", list({-2.5, -1, -0.4, 0.7, 1, 2}));
  for (const int n : {0, 1, 2, 3, 4, 7, -1, -2, -5})
    trial_.expect(fmt::format("x ** {}", n), raised(x, n), close_);
  const auto power = [](double a, double b) { return std::pow(a, b); };
  trial_.expect("x ** [3, 0, -2, 1, 100, 10]", each(x, list({3, 0, -2, 1, 100, 10}), power), close_);
  const Array k = trial_.input("k", list({3, 0, -2, 1, -6, 6}), "in [-6, 6]");
  trial_.expect("x ** k", each(x, k, power), close_);
  trial_.expect("k ** 3", raised(k, 3));
  trial_.expect("3 ** abs(k)", each(k, [](double n) { return std::pow(3, std::abs(n)); }));
  trial_.expect("[is_int(k ** 3), k[1] ** 0]", list({1, 1}));

  const Array y = trial_.input("y", draws_.between({6}, 0.1, 9));
  const Tolerance both{close_.absolute, 8 * setting_.epsilon()};
  trial_.expect("y ** 0.5", raised(y, 0.5), close_);
  trial_.expect("y ** -0.5", raised(y, -0.5), close_);
  trial_.expect("y ** 1.7", raised(y, 1.7), both);
  trial_.expect("y ** x", each(y, x, power), both);
  trial_.expect("10 ** x", each(number(10), x, power), both);
  trial_.run();
}

TEST_P(Maths, TheStatedErrorsHoldForTheGreatestExponents) {
  const Array x = trial_.input("x", draws_.between({2001}, 0.63, 1.6));
  trial_.expect("x ** 16", raised(x, 16), {close_.absolute, 2 * setting_.epsilon()});
  trial_.expect("x ** -16", raised(x, -16), {close_.absolute, 2 * setting_.epsilon()});
  const Array y = trial_.input("y", draws_.between({2001}, 0.15, 6.5));
  trial_.expect("y ** 3.99", raised(y, 3.99), {close_.absolute, 8 * setting_.epsilon()});
  trial_.expect("y ** -3.99", raised(y, -3.99), {close_.absolute, 8 * setting_.epsilon()});
  trial_.run_in_the_clear();
}

TEST(MathsArguments, PublicOnesAreExact) {
  Trial trial(usual());
  trial.expect("[exp(20), log(1e-30), sqrt(2), rsqrt(1e-20), 30000 / 0.001, -7 % 3, 2 ** 0.1]",
               list({std::exp(20), std::log(1e-30), std::sqrt(2), 1e10, 3e7, 2, std::pow(2, 0.1)}),
               {0, 1e-15});
  trial.expect("[round([0.5, 1.5, -2.6]), ceil([0.5, 2, -2.6]), clip([-1, 0.1, 9], 0, 1)]",
               {{3, 3}, {0, 2, -3, 1, 2, -2, 0, 0.1, 1}}, {1e-15});
  trial.run_in_the_clear();
}

TEST(MathsArguments, IntsAndSingleNumbers) {
  Trial trial(usual());
  const Array k = trial.input("k", list({0, 1, 2, 3, 8, 9}), "in [0, 9]");
  const Tolerance close{1.375 * 0x1p-16, 0x1p-19};
  trial.expect("exp(k)", each(k, [](double v) { return std::exp(v); }), close);
  trial.expect("log(k)", each(k, [](double v) { return std::log(std::max(v, 0x1p-16)); }), close);
  trial.expect("sqrt(k)", raised(k, 0.5), close);
  trial.expect("rsqrt(k + 1)", raised(k + number(1), -0.5), close);
  trial.expect("7 / k", each(number(7), k, quotient), close);
  trial.expect("floor(72 / (k + 1))", each(k, [](double v) { return std::floor(72 / (v + 1)); }));
  trial.expect("k[3] / -(k[4] + 1)", number(-1.0 / 3), close);
  trial.run();
}

TEST(MathsArguments, FinerAndWiderOnesKeepTheirBits) {
  for (const std::int64_t count : {5, 75}) {
    Draws draws;
    Trial trial(usual());
    const Array x =
        trial.input("x", each(draws.between({count}, -16, 15), [](double e) { return std::exp2(e); }));
    trial.line("fn scaled(f) { with precision(integer = 32, fraction = 40) { return f() } }");
    trial.line("fn shrink() { return x * 2 ** -24 }\nfn grow() { return x * 2 ** 15 }");
    trial.line("let tiny = scaled(shrink)\nlet wide = scaled(grow)\nlet both = concat([tiny, x])");
    Array both = x * number(0x1p-24);
    both.values.insert(both.values.end(), x.values.begin(), x.values.end());
    both.shape = {2 * count};
    trial.expect("sqrt(both)", raised(both, 0.5), {0x1p-39, 0x1p-19});
    trial.expect("rsqrt(both)", raised(both, -0.5), {0x1p-20, 0x1p-19});
    trial.expect("log(both)", each(both, [](double v) { return std::log(v); }), {1.375 * 0x1p-16});
    trial.expect("both / both", each(both, [](double) { return 1.0; }), {1.375 * 0x1p-16});
    trial.expect("sqrt(wide)", raised(x * number(0x1p15), 0.5), {0x1p-16, 0x1p-19});
    trial.expect("exp(-wide)", each(x, [](double v) { return std::exp(-v * 0x1p15); }), {1.375 * 0x1p-16});
    trial.run();
  }
}

TEST(MathsArguments, ABlockOfHigherPrecisionIsMoreAccurate) {
  Draws draws;
  Trial trial(usual());
  const Array x = trial.input("x", draws.between({201}, 0.01, 9));
  trial.line(
      "fn finely(f) { with precision(fraction = 24) { return f(x) } }\nfn inverse(v) { return 1 / v }");
  const Tolerance close{0x1p-23, 0x1p-23};
  trial.expect("finely(exp)", each(x, [](double v) { return std::exp(v); }), close);
  trial.expect("finely(log)", each(x, [](double v) { return std::log(v); }), close);
  trial.expect("finely(rsqrt)", raised(x, -0.5), close);
  trial.expect("finely(inverse)", raised(x, -1), close);
  trial.run_in_the_clear();
}

TEST(MathsArguments, FaultsAreReported) {
  EXPECT_THAT(refusal_of("x / (x[0, 0] / 1000)"), HasSubstr("overflow"));
  EXPECT_THAT(refusal_of("x ** 2"), HasSubstr("overflow"));
  EXPECT_THAT(refusal_of("x / 0"), HasSubstr("division by 0"));
  EXPECT_THAT(refusal_of("x % 0"), HasSubstr("division by 0"));
  EXPECT_THAT(refusal_of("clip(x, 2, 1)"), HasSubstr("cannot clip from 2 to 1"));
  EXPECT_THAT(refusal_of("clip(x)"), HasSubstr("clip needs a limit"));
  EXPECT_THAT(refusal_of("sqrt(-1)"), HasSubstr("the argument is negative"));
}

TEST(MathsCosts, AreAtMostThoseOfTheManual) {
  struct Row {
    const char* expression;
    std::int64_t rounds, bytes;
  };
  for (const auto& [expression, rounds, bytes] : std::vector<Row>{{"abs(x)", 3, 500},
                                                                  {"clip(x, 0, 1)", 4, 1000},
                                                                  {"exp(x)", 11, 2100},
                                                                  {"log(x)", 12, 2600},
                                                                  {"sqrt(x)", 14, 2100},
                                                                  {"rsqrt(x)", 14, 2100},
                                                                  {"1 / x", 14, 4000},
                                                                  {"exp(assume(x, -8, 0))", 8, 600},
                                                                  {"1 / assume(x, 1, 10)", 10, 500}}) {
    const Cost cost = cost_of(expression, "fixed[1000]");
    EXPECT_LE(cost.rounds, rounds) << expression;
    EXPECT_LE(cost.bytes / 1000, bytes) << expression;
  }
}

}  // namespace
}  // namespace mpcnn::reference
