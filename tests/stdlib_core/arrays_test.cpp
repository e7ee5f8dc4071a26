// The operators, the builtins that work on tensors, and stdlib/arrays.mpcnn.

#include "tests/stdlib_core/trial.hpp"

namespace mpcnn::reference {
namespace {

using testing::HasSubstr;
using Operation = std::function<Array(const Array& a, const Array& b)>;
using At = const Index&;
using In = const Array&;

double greatest(const Values& values) { return std::ranges::max(values); }
double least(const Values& values) { return std::ranges::min(values); }
double first_greatest(const Values& v) {
  return static_cast<double>(std::ranges::max_element(v) - v.begin());
}
double first_least(const Values& v) { return static_cast<double>(std::ranges::min_element(v) - v.begin()); }

double sum_over(std::int64_t count, const std::function<double(std::int64_t)>& term) {
  return total(build({count}, [&](At i) { return term(i[0]); }).values);
}

Array convolution(In images, In weights, const Shape& stride, const Shape& padding) {
  const Shape &x = images.shape, &w = weights.shape;
  const auto extent = [&](int k) { return (x[2 + k] + 2 * padding[k] - w[2 + k]) / stride[k] + 1; };
  return build({x[0], w[0], extent(0), extent(1)}, [&](At out) {
    return total(
        build({w[1], w[2], w[3]}, [&](At k) {
          const std::int64_t row = out[2] * stride[0] + k[1] - padding[0];
          const std::int64_t column = out[3] * stride[1] + k[2] - padding[1];
          const bool inside = row >= 0 && row < x[2] && column >= 0 && column < x[3];
          return inside ? images({out[0], k[0], row, column}) * weights({out[1], k[0], k[1], k[2]}) : 0;
        }).values);
  });
}

class ArrayOperations : public testing::TestWithParam<Setting> {
 protected:
  ArrayOperations()
      : trial_(GetParam()), weights_(trial_.input("w", on_grid(draws_.between({256}, -1, 1), 2))) {}

  /// Expects the value of an expression of a and b, and its gradients by central differences. No two inputs
  /// are equal or whole, so none is at a kink.
  void differentiate(const std::string& expression, const Shape& a_shape, const Shape& b_shape,
                     const Operation& operation) {
    const std::string id = std::to_string(count_++);
    std::array<Array, 2> in{trial_.input("a" + id, distinct(a_shape, 1.0 / 128)),
                            trial_.input("b" + id, distinct(b_shape, 3.0 / 128))};
    trial_.line(fmt::format("fn f{0}(a, b) {{ return {1} }}\nlet y{0} = f{0}(a{0}, b{0})", id, expression));
    trial_.line(fmt::format("let g{0} = grad(sum(reshape(y{0}, [-1]) * w[..size(y{0})]), [a{0}, b{0}])", id));
    const auto named = [&](const std::string& value) {
      return fmt::format("[{}, \"{}\"][0]", value, expression);
    };
    trial_.expect(named("y" + id), operation(in[0], in[1]), {2 * GetParam().unit(), GetParam().delta()});

    const auto loss = [&] {
      const Values y = operation(in[0], in[1]).values;
      return sum_over(std::ssize(y), [&](std::int64_t i) { return y[i] * weights_.values[i]; });
    };
    constexpr double step = 0x1p-12;
    for (std::size_t side = 0; side < 2; ++side) {
      Array slopes = in[side];
      for (std::size_t i = 0; i < slopes.values.size(); ++i) {
        in[side].values[i] += step;
        const double above = loss();
        in[side].values[i] -= 2 * step;
        slopes.values[i] = (above - loss()) / (2 * step);
        in[side].values[i] += step;
      }
      trial_.expect(named(fmt::format("g{}[{}]", id, side)), slopes, {std::max(2 * GetParam().unit(), 1e-9)});
    }
  }

  Draws draws_;
  Trial trial_;

 private:
  Array distinct(const Shape& shape, double offset) {
    double next = 0;
    const auto middle = static_cast<double>(element_count(shape)) / 2;
    Array out = build(shape, [&](At) { return (next++ - std::floor(middle)) / 16 + offset; });
    for (std::size_t i = out.values.size(); i > 1; --i)
      std::swap(out.values[i - 1],
                out.values[static_cast<std::size_t>(draws_.between(0, static_cast<double>(i)))]);
    return out;
  }

  Array weights_;
  int count_ = 0;
};

INSTANTIATE_TEST_SUITE_P(Core, ArrayOperations, testing::ValuesIn(settings()));

TEST_P(ArrayOperations, ArithmeticBroadcasts) {
  differentiate("a + b", {3, 1, 5}, {2, 1}, [](In a, In b) { return a + b; });
  differentiate("a - b", {5}, {3, 5}, [](In a, In b) { return a - b; });
  differentiate("a * b", {3, 1}, {1, 5}, [](In a, In b) { return a * b; });
  differentiate("-a * a * b[0]", {7}, {1}, [](In a, In b) { return number(-1) * a * a * b; });
  differentiate("0.3 * a - b / 7 + 1.5", {7}, {7},
                [](In a, In b) { return number(0.3) * a - b / number(7) + number(1.5); });
  differentiate("a / [3, -0.75, 1000] + [1, 2, 3] * b", {5, 3}, {3}, [](In a, In b) {
    return a / list({3, -0.75, 1000}) + list({1, 2, 3}) * b;
  });
  differentiate("a * detach(b - b + 2) + rounded(b) + assume(a, -1, 1)", {3}, {3},
                [](In a, In b) { return number(3) * a + b; });
  trial_.run();
}

TEST_P(ArrayOperations, MatrixProductsTakeEveryFormOfNumPy) {
  const auto product = [&](const std::string& expression, const Shape& a_shape, const Shape& b_shape,
                           const Shape& shape, double (*term)(In, In, At, std::int64_t)) {
    differentiate(expression, a_shape, b_shape, [=](In a, In b) {
      return build(shape,
                   [&](At i) { return sum_over(5, [&](std::int64_t k) { return term(a, b, i, k); }); });
    });
  };
  using K = std::int64_t;
  product("a @ b", {5}, {5}, {}, [](In a, In b, At, K k) { return a({k}) * b({k}); });
  product("a @ b", {3, 5}, {5}, {3}, [](In a, In b, At i, K k) { return a({i[0], k}) * b({k}); });
  product("a @ b", {5}, {5, 3}, {3}, [](In a, In b, At i, K k) { return a({k}) * b({k, i[0]}); });
  product("a @ b", {3, 5}, {5, 7}, {3, 7}, [](In a, In b, At i, K k) { return a({i[0], k}) * b({k, i[1]}); });
  product("a @ b", {2, 3, 5}, {5}, {2, 3}, [](In a, In b, At i, K k) { return a({i[0], i[1], k}) * b({k}); });
  product("a @ b", {5}, {2, 5, 3}, {2, 3}, [](In a, In b, At i, K k) { return a({k}) * b({i[0], k, i[1]}); });
  const auto batched = [](In a, In b, At i, K k) { return a({i[0], i[1], k}) * b({i[0], k, i[2]}); };
  product("a @ b", {2, 3, 5}, {5, 2}, {2, 3, 2}, batched);
  product("a @ b", {3, 5}, {2, 5, 2}, {2, 3, 2}, batched);
  product("a @ b", {2, 3, 5}, {2, 5, 1}, {2, 3, 1}, batched);
  product("a @ b", {2, 1, 2, 5}, {3, 5, 2}, {2, 3, 2, 2}, [](In a, In b, At i, K k) {
    return a({i[0], 0, i[2], k}) * b({i[1], k, i[3]});
  });
  product("transpose(a) @ transpose(b)", {5, 3}, {2, 5}, {3, 2}, [](In a, In b, At i, K k) {
    return a({k, i[0]}) * b({i[1], k});
  });
  product("a @ (arange(5) / 4) + arange(5) @ b", {3, 5}, {5, 3}, {3}, [](In a, In b, At i, K k) {
    return (a({i[0], k}) / 4 + b({k, i[0]})) * static_cast<double>(k);
  });
  trial_.run();
}

TEST_P(ArrayOperations, Convolutions) {
  differentiate("convolve(a, b)", {2, 2, 4, 3}, {3, 2, 2, 2}, [](In a, In b) {
    return convolution(a, b, {1, 1}, {0, 0});
  });
  differentiate("convolve(a, b, stride = [2, 3], padding = [1, 2])", {1, 2, 5, 4}, {2, 2, 2, 3},
                [](In a, In b) {
                  return convolution(a, b, {2, 3}, {1, 2});
                });
  trial_.run();
}

TEST_P(ArrayOperations, ElementsMove) {
  const auto move = [&](const std::string& expression, const Shape& shape, double (*element)(In, In, At)) {
    differentiate(expression, {3, 4, 5}, {3, 1, 5},
                  [=](In a, In b) { return build(shape, [&](At i) { return element(a, b, i); }); });
  };
  move("a[-1]", {4, 5}, [](In a, In, At i) { return a({2, i[0], i[1]}); });
  move("a[1, 2, 3]", {}, [](In a, In, At) { return a({1, 2, 3}); });
  move("a[1.., 2, ..-2]", {2, 3}, [](In a, In, At i) { return a({i[0] + 1, 2, i[1]}); });
  move("a[.., [3, 0, 3]]", {3, 3, 5}, [](In a, In, At i) { return a({i[0], i[1] == 1 ? 0 : 3, i[2]}); });
  move("transpose(a)", {5, 4, 3}, [](In a, In, At i) { return a({i[2], i[1], i[0]}); });
  move("transpose(a, [1, -1, 0])", {4, 5, 3}, [](In a, In, At i) { return a({i[2], i[0], i[1]}); });
  move("reshape(a, [-1, 6])", {10, 6}, [](In a, In, At i) { return a.values[i[0] * 6 + i[1]]; });
  move("flatten(a)", {3, 20}, [](In a, In, At i) { return a({i[0], i[1] / 5, i[1] % 5}); });
  move("broadcast(b, [2, 3, 2, 5])", {2, 3, 2, 5}, [](In, In b, At i) { return b(i); });
  move("concat([a, b, a[.., ..1]], axis = -2)", {3, 6, 5}, [](In a, In b, At i) {
    return i[1] == 4 ? b(i) : a({i[0], i[1] % 5, i[2]});
  });
  move("concat([b, ones([1, 1, 5])])", {4, 1, 5}, [](In, In b, At i) { return i[0] < 3 ? b(i) : 1; });
  move("stack([a[.., 1], b[.., 0]])", {2, 3, 5}, [](In a, In b, At i) {
    return (i[0] == 0 ? a : b)({i[1], 1, i[2]});
  });
  move("stack([a[.., 1], b[.., 0]], 1)", {3, 2, 5}, [](In a, In b, At i) {
    return (i[1] == 0 ? a : b)({i[0], 1, i[2]});
  });
  move("stack([a[.., 1], b[.., 0]], -1)", {3, 5, 2}, [](In a, In b, At i) {
    return (i[2] == 0 ? a : b)({i[0], 1, i[1]});
  });
  move("pad(b[0, 0], 2)", {9}, [](In, In b, At i) { return i[0] < 2 || i[0] > 6 ? 0 : b({0, 0, i[0] - 2}); });
  move("pad(a[0], [1, 0])", {5, 6}, [](In a, In, At i) {
    return i[0] * i[1] == 0 ? 0 : a({0, i[0] - 1, i[1] - 1});
  });
  move("pad(a[0], [[0, 2], [1, 0]])", {6, 6}, [](In a, In, At i) {
    return i[0] > 3 || i[1] == 0 ? 0 : a({0, i[0], i[1] - 1});
  });
  move("windows(a, [2, 3], [2, 1])", {6, 3, 2, 3}, [](In a, In, At i) {
    return a({i[1], 2 * i[2] + i[0] / 3, i[3] + i[0] % 3});
  });
  trial_.run();
}

TEST_P(ArrayOperations, ReductionsTakeAnyAxes) {
  const std::vector<std::tuple<std::string, Shape, bool>> ways{
      {"", {0, 1, 2}, false},     {", 0", {0}, false},         {", -1, true", {2}, true},
      {", axis = 1", {1}, false}, {", [2, 0]", {0, 2}, false}, {", keepdims = true", {0, 1, 2}, true}};
  const Array tied = trial_.input("tied", on_grid(draws_.between({3, 2, 7}, -2, 2), 0));
  for (const auto& way : ways) {
    const auto& [arguments, axes, keepdims] = way;
    for (const auto& named : {std::pair{"sum", &total}, {"max", &greatest}, {"min", &least}})
      differentiate(fmt::format("{}(a{})", named.first, arguments), {3, 1, 5}, {1},
                    [&](In a, In) { return reduce(a, std::get<1>(way), std::get<2>(way), named.second); });
    if (axes.size() == 2) continue;
    trial_.expect("argmax(tied" + arguments + ")", reduce(tied, axes, keepdims, first_greatest));
    trial_.expect("argmin(tied" + arguments + ")", reduce(tied, axes, keepdims, first_least));
  }
  trial_.run();
}

TEST_P(ArrayOperations, Choices) {
  differentiate("where(a > b, a * b, 2)", {3, 5}, {5},
                [](In a, In b) { return each(a, b, [](double x, double y) { return x > y ? x * y : 2; }); });
  differentiate("where([1, 0, 3], a, b)", {3}, {2, 1}, [](In a, In b) {
    return list({1, 0, 1}) * a + list({0, 1, 0}) * b;
  });
  differentiate("maximum(a, b)", {3, 5}, {5},
                [](In a, In b) { return each(a, b, [](double x, double y) { return std::max(x, y); }); });
  differentiate("minimum(a, b) + minimum(0.25, a)", {3, 1}, {5}, [](In a, In b) {
    return each(a, b, [](double x, double y) { return std::min(x, y) + std::min(0.25, x); });
  });
  differentiate("abs(a) + floor(b)", {7}, {7}, [](In a, In b) {
    return each(a, b, [](double x, double y) { return std::abs(x) + std::floor(y); });
  });
  trial_.run();
}

TEST_P(ArrayOperations, ComparisonsAreExactToTheLastBitAndAtTheLimits) {
  const double u = GetParam().unit(), top = GetParam().limit();
  const Values ends{-top, -1, -u, 0, u, 1 - u, 1, 1 + u, top};
  const Array a = trial_.input("a", {{9, 1}, ends}), b = trial_.input("b", list(ends));
  const std::vector<std::pair<std::string, std::function<double(double, double)>>> operators{
      {"<", std::less{}},           {"<=", std::less_equal{}}, {">", std::greater{}},
      {">=", std::greater_equal{}}, {"==", std::equal_to{}},   {"!=", std::not_equal_to{}},
      {"and", std::logical_and{}},  {"or", std::logical_or{}}};
  for (const auto& [name, function] : operators) {
    trial_.expect("a " + name + " b", each(a, b, function));
    trial_.expect("b " + name + " 1", each(b, number(1), function));
  }
  trial_.expect("not b", each(b, [](double x) { return x == 0; }));
  trial_.expect("where(b, a, -a)", each(a, b, [](double x, double y) { return y != 0 ? x : -x; }));
  trial_.expect("floor(b)", each(b, [](double x) { return std::floor(x); }));
  trial_.expect("abs(b)", each(b, [](double x) { return std::abs(x); }));
  trial_.expect("maximum(a, b)", each(a, b, [](double x, double y) { return std::max(x, y); }));
  trial_.expect("minimum(a, b)", each(a, b, [](double x, double y) { return std::min(x, y); }));
  trial_.expect("[max(b), min(b), argmax(b), argmin(b)]", list({top, -top, 8, 0}));
  trial_.run();
}

TEST_P(ArrayOperations, TheFirstOfEqualsWinsAndGetsTheGradient) {
  // The products have bits beyond the precision, which each rounding would treat differently.
  const Array x =
      trial_.input("x", each(on_grid(draws_.between({40, 7}, 0, 2), 0), [](double k) { return k + 0.3; }));
  const Array c = trial_.input("c", number(0.7));
  const Array first = reduce(x, {1}, true, first_greatest);
  trial_.expect("argmax(x * c, 1, true)", first);
  trial_.expect("argmin(x * c * -3, 1, true)", first);
  trial_.expect("max(x * c, 1)", reduce(x * c, {1}, false, greatest),
                {GetParam().unit(), GetParam().delta()});
  trial_.line("let product = x * c");
  trial_.expect("grad(sum(max(product, 1)), product)",
                build(x.shape, [&](At i) { return first(i) == static_cast<double>(i[1]); }));

  trial_.input("k", list({-1, 0, 1}));
  trial_.expect("grad(sum(abs(k)), k)", list({-1, 0, 1}));
  trial_.expect("grad(sum(maximum(k, 0)), k)", list({0, 1, 1}));
  trial_.expect("grad(sum(minimum(0, k)), k)", list({1, 0, 0}));
  trial_.run();
}

TEST(Arrays, TakeNumbersListsAndInts) {
  Trial trial(usual());
  trial.input("k", list({4, -7, 4}), "in [-9, 9]");
  trial.expect("[max(k[1]), argmax(k[1]), pad(k[1], 2), size(k[1]), max([k[1], -8]), abs(k[1])]",
               list({-7, 0, -7, 1, -7, 7}));
  trial.expect("[is_int(max(k)), is_int(abs(k)), is_int(pad(k, 1)), is_int(k / 1), is_secret(size(k))]",
               list({1, 1, 1, 0, 0}));
  trial.expect("[max([1, 3, 3]), argmax([1, 3, 3]), min([0.1, 1e-9]), argmin([2, 1, 1]), abs(-0.1)]",
               list({3, 1, 1e-9, 1, 0.1}));
  trial.expect("[maximum([1, 5], 2), minimum([1, 5], 2), stack([1, 2]), zeros([2]), ones([2]), arange(2)]",
               {{6, 2}, {2, 5, 1, 2, 1, 2, 0, 0, 1, 1, 0, 1}});
  trial.expect("[len(k), bounds(abs(k))[0], bounds(maximum(k, 2))[0], integer_bits(k), fraction_bits(k)]",
               list({3, 0, 2, 5, 0}));
  trial.run();
}

TEST(Arrays, RefuseWhatMakesNoSense) {
  for (const auto& [expression, message] : std::vector<std::pair<std::string, std::string>>{
           {"max(x, 2)", "a tensor of shape [2, 3] has no axis 2"},
           {"min(x, [1, -1])", "stands twice"},
           {"argmax(x, [0, 1])", "cannot find a place along the axes [0, 1]"},
           {"stack(x)", "stack needs a list of tensors"},
           {"stack([])", "stack needs a list of tensors"},
           {"stack([x, x], 3)", "cannot stack along axis 3"},
           {"stack([x, x[0]])", "shapes [2, 3] and [3]"},
           {"pad(x, -1)", "cannot pad a tensor of shape [2, 3] by -1"},
           {"pad(x, [1, 2, 3])", "cannot pad a tensor of shape [2, 3] by [1, 2, 3]"},
           {"pad(x, 0.5)", "must be a whole number"},
           {"flatten(x[0, 0])", "cannot flatten a single number"},
           {"zeros([2, 0])", "has no elements"},
           {"maximum(x, [1, 2])", "do not broadcast"}})
    EXPECT_THAT(refusal_of(expression), HasSubstr(message)) << expression;
}

}  // namespace
}  // namespace mpcnn::reference
