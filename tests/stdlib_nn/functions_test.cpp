#include <fmt/format.h>
#include <gmock/gmock.h>

#include <cmath>
#include <numeric>

#include "tests/stdlib_nn/reference.hpp"

namespace mpcnn::reference {
namespace {

using Operands = std::vector<Values>;

struct Operand {
  /// As in an input's declaration. The gradient is checked for each that is `fixed`.
  std::string type;
  Values values;
};

/// An expression in the inputs a, b and c, and what it must give.
struct Case {
  std::string name, expression;
  std::vector<Operand> operands;
  std::function<Values(const Operands&)> expected;
  /// Whether it is a layer, with b and c for its parameters.
  bool has_parameters = false;
  /// Whether `a` has ties or zeros, where the first of equals gets the gradient, and a ReLU gets none.
  bool has_kinks = false;
  /// The error allowed, in units of the precision's last bit.
  double ulps = 4;
};

std::ostream& operator<<(std::ostream& out, const Case& test) { return out << test.expression; }

Operand fixed(const Shape& shape, double bound, unsigned seed, double step = 1.0 / 256) {
  return {"fixed" + to_string(shape), draw(element_count(shape), -bound, bound, seed, step)};
}

Operand listed(Values values) { return {fmt::format("fixed[{}]", values.size()), std::move(values)}; }

std::string source_of(const Case& test, std::size_t results) {
  std::string source;
  for (std::size_t i = 0; i < test.operands.size(); ++i)
    source += fmt::format("input {}: {} from party {}\n", "abc"[i], test.operands[i].type, i % 2);
  source += fmt::format("input upstream: fixed[{}] from party 1\n", results);
  source += fmt::format("model net(a) {{ return {} }}\n", test.expression);
  if (test.has_parameters)
    source += R"(
      fn replace(weight, gradient) { return gradient }
      let unused = net(a)
      update(net, [b, c], replace)
      let b = parameters(net)[0]
      let c = parameters(net)[1]
    )";
  source += "let y = net(a, training = true)\nreveal y to all\nlet loss = sum(reshape(y, [-1]) * upstream)\n";
  for (std::size_t i = 0; i < test.operands.size(); ++i)
    if (test.operands[i].type.starts_with("fixed"))
      source += fmt::format("reveal by_{0} = grad(loss, {0}) to all\n", "abc"[i]);
  return source;
}

class NnFunction : public testing::TestWithParam<Case> {
 protected:
  void SetUp() override {
    const Case& test = GetParam();
    Operands at;
    at.reserve(test.operands.size());
    for (const Operand& operand : test.operands) {
      inputs_[std::string(1, "abc"[at.size()])] = operand.values;
      at.push_back(operand.values);
    }
    const Values& y = expected_["y"] = test.expected(at);
    const Values& upstream = inputs_["upstream"] = y.size() == 1 ? Values{-0.75} : draw(y.size(), -1, 1, 99);

    // A slight downward ramp settles each kink as PyTorch does.
    for (std::size_t i = 0; test.has_kinks && i < at[0].size(); ++i)
      at[0][i] -= 1e-7 * static_cast<double>(i + 1);
    for (std::size_t i = 0; i < at.size(); ++i) {
      if (!test.operands[i].type.starts_with("fixed")) continue;
      const auto loss = [&](const Values& moved) {
        Operands operands = at;
        operands[i] = moved;
        return std::inner_product(upstream.begin(), upstream.end(), test.expected(operands).begin(), 0.0);
      };
      expected_[fmt::format("by_{}", "abc"[i])] = slopes(loss, at[i], test.has_kinks ? 2e-8 : 1e-5);
    }
  }

  /// With no parties, it runs in the clear.
  void check(const std::string& precision, int parties, int fraction, int field_bits) {
    const Case& test = GetParam();
    SCOPED_TRACE(fmt::format("precision({}), {} parties", precision, parties));
    const Program program = compile_nn(
        "precision(" + precision + ")\n" + source_of(test, expected_["y"].size()), std::max(parties, 2));
    EXPECT_EQ(program.field_bits, field_bits);
    const Tensors outputs = parties == 0 ? run_clear(program, inputs_) : run_secure(program, inputs_);
    // The reference has errors of its own, and those of finite differences are far above 2^-52.
    const double allowed = std::ldexp(test.ulps, -fraction);
    for (const auto& [name, values] : expected_)
      expect_close(outputs.at(name), values, name == "y" ? allowed + 1e-12 : 2 * allowed + 1e-5, name);
  }

 private:
  Tensors inputs_, expected_;
};

TEST_P(NnFunction, MatchesTheReferenceInValueAndGradient) {
  for (const int parties : {0, 2, 3, 5}) check("", parties, 16, 104);
  check("rounding = \"exact\"", 0, 16, 104);
  check("fraction = 10", 0, 10, 104);
  check("integer = 12, fraction = 52, security = 80", 0, 52, 208);
}

std::string name_of(const testing::TestParamInfo<Case>& info) { return info.param.name; }

std::vector<Case> activation_cases() {
  const Operand line =
      listed({-2000, -40, -12.5, -9, -3.25, -1, -0.25, 0, 0, 1.0 / 256, 0.5, 2, 7, 11.75, 2000});
  const Operand rows{"fixed[5, 3]", {0, 0, 0, 1.5, -2, 1.5, -1000, 1000, 990, -7, -8.25, -30, 3, 0.25, -1}};
  const auto elementwise = [](const std::function<double(double)>& function) {
    return [=](const Operands& in) { return each(in[0], function); };
  };
  const auto leaky = [&](double slope) {
    return elementwise([=](double x) { return x > 0 ? x : slope * x; });
  };
  const auto down_columns = [](const Operands& in) {
    const Values& x = in[0];
    const Values turned = softmax({x[0], x[2], x[4], x[1], x[3], x[5]}, 3);
    return Values{turned[0], turned[3], turned[1], turned[4], turned[2], turned[5]};
  };
  const Operand near_zero = listed({-20, -3.25, -1, 0, 0, 1.0 / 256, 0.5, 7, 11.75});
  return {
      {"Relu", "relu(a)", {near_zero}, elementwise(relu), false, true},
      {"LeakyRelu", "leaky_relu(a)", {near_zero}, leaky(0.01), false, true},
      {"LeakyReluSlope", "leaky_relu(a, 0.3)", {near_zero}, leaky(0.3), false, true},
      {"Sigmoid", "sigmoid(a)", {line}, elementwise(sigmoid)},
      {"Tanh", "tanh(a)", {line}, elementwise([](double x) { return std::tanh(x); })},
      {"Softmax", "softmax(a)", {rows}, [](const Operands& in) { return softmax(in[0], 3); }},
      {"SoftmaxOfOne",
       "softmax(a)",
       {fixed({3, 1}, 9, 1)},
       [](const Operands& in) { return softmax(in[0], 1); }},
      {"SoftmaxOfMany",
       "softmax(a)",
       {fixed({37}, 5, 2)},
       [](const Operands& in) { return softmax(in[0], 37); }},
      {"SoftmaxOfColumns", "softmax(a, axis = 0)", {fixed({3, 2}, 4, 3)}, down_columns},
      {"LogSoftmax", "log_softmax(a)", {rows}, [](const Operands& in) { return log_softmax(in[0], 3); }},
      {"SlopeOfSigmoid", "grad(sum(sigmoid(a)), a)", {line}, elementwise([](double x) {
         return sigmoid(x) * sigmoid(-x);
       })},
  };
}

std::vector<Case> layer_cases() {
  const Images images{2, 2, 5, 7};
  const Operand pixels = fixed({2, 2, 5, 7}, 2, 1), tied = fixed({2, 2, 5, 7}, 2, 2, 1);
  const auto linear = [](const Operands& in) { return dense(in[0], in[1], in[2]); };
  const auto convolution = [&](const std::string& name, const std::string& arguments, const Window& window) {
    return Case{name,
                "conv2d(a, 3, " + arguments + ")",
                {pixels, fixed({3, 2, window.height, window.width}, 1, 3), fixed({3}, 1, 4)},
                [=](const Operands& in) { return conv2d(in[0], images, window, in[1], in[2]); },
                true};
  };
  const auto greatest = [&](const std::string& name, const std::string& arguments, const Window& window) {
    return Case{name,   "max_pool(a, " + arguments + ")",
                {tied}, [=](const Operands& in) { return max_pool(in[0], images, window); },
                false,  true};
  };
  const auto average = [&](const std::string& name, const std::string& arguments, const Window& window) {
    return Case{name, "avg_pool(a, " + arguments + ")", {pixels}, [=](const Operands& in) {
                  return avg_pool(in[0], images, window);
                }};
  };
  const auto norm = [](const std::string& name, const std::string& call, const Operand& x,
                       const Shape& features, std::size_t groups, const Grouping& group,
                       const Grouping& feature, double eps = 1e-5) {
    const auto expected = [=](const Operands& in) {
      return scale_and_shift(normalize(in[0], moments(in[0], groups, group), group, eps), in[1], in[2],
                             feature);
    };
    return Case{name, call, {x, fixed(features, 1.5, 5), fixed(features, 1, 6)}, expected, true, false, 16};
  };
  const auto cycle = [](std::size_t run, std::size_t count) {
    return [=](std::size_t i) { return i / run % count; };
  };
  const Operand columns{"fixed[4, 3]", {-1500, 0.5, 7, 900, 0.25, 7.5, 2000, -0.25, 6, -30, 0.125, 7.25}};

  return {
      {"Dense", "dense(a, 3)", {fixed({5, 7}, 3, 1), fixed({3, 7}, 1, 2), fixed({3}, 1, 3)}, linear, true},
      {"DenseOfStack",
       "dense(a, 1)",
       {fixed({2, 3, 5}, 3, 1), fixed({1, 5}, 1, 2), fixed({1}, 1, 3)},
       linear,
       true},
      convolution("Conv", "3", {3, 3, 1, 1}),
      convolution("ConvPadded", "2, stride = 3, padding = 2", {2, 2, 3, 3, 2, 2}),
      convolution("ConvOblong", "[3, 2], stride = [2, 1], padding = [0, 1]", {3, 2, 2, 1, 0, 1}),
      greatest("MaxPool", "2", {2, 2, 2, 2}),
      greatest("MaxPoolOverlapping", "3, stride = 2", {3, 3, 2, 2}),
      greatest("MaxPoolPadded", "[3, 4], stride = [2, 3], padding = [1, 2]", {3, 4, 2, 3, 1, 2}),
      {"MaxPoolOfRelu",
       "relu(a) |> max_pool(2, stride = [1, 2])",
       {tied},
       [=](const Operands& in) {
         return max_pool(each(in[0], relu), images, {2, 2, 1, 2});
       },
       false,
       true},
      average("AvgPool", "2", {2, 2, 2, 2}),
      average("AvgPoolPadded", "3, stride = [1, 2], padding = 1", {3, 3, 1, 2, 1, 1}),
      norm("BatchNorm", "batch_norm(a)", fixed({7, 3}, 4, 1), {3}, 3, cycle(1, 3), cycle(1, 3)),
      norm("BatchNormOfUnlikeColumns", "batch_norm(a)", columns, {3}, 3, cycle(1, 3), cycle(1, 3)),
      norm("BatchNormOfImages", "batch_norm(a, eps = 0.1)", pixels, {2}, 2, cycle(35, 2), cycle(35, 2), 0.1),
      norm("LayerNorm", "layer_norm(a)", fixed({3, 5}, 4, 1), {5}, 3, cycle(5, 3), cycle(1, 5)),
      norm("LayerNormOfTwoAxes", "layer_norm(a, [5, 7])", pixels, {5, 7}, 4, cycle(35, 4), cycle(1, 35)),
  };
}

std::vector<Case> loss_cases() {
  const Values classes{2, 0, 1, 1, 2}, answers{1, 0, 0, 1, 1, 0, 1};
  const Operand scores{"fixed[5, 3]", {0, 0, 0, 1.5, -2, 1.5, -100, 100, 90, -7, -8.25, -30, 3, 0.25, -1}};
  const Operand logits = listed({-900, -900, 900, 0, -2.5, 0.75, 12}), column{"fixed[7, 1]", logits.values};
  const Operand hot{"class[5] of 3", one_hot(classes, 3)}, soft{"fixed[5, 3]", draw(15, 0, 1, 1)};
  const auto squares = [](const Operands& in) { return Values{mse(in[0], in[1])}; };
  const auto entropy = [](const Operands& in) { return Values{cross_entropy(in[0], in[1], 3)}; };
  const auto entropy_of_classes = [=](const Operands& in) { return entropy({in[0], hot.values}); };
  const auto binary = [](const Operands& in) { return Values{binary_cross_entropy(in[0], in[1])}; };
  const auto binary_of_answers = [=](const Operands& in) { return binary({in[0], answers}); };
  const auto rectified = [](const Operands& in) { return Values{relu_loss(in[0], in[1], 5)}; };
  const std::string bce = "binary_cross_entropy(a, b)";
  return {
      {"Mse", "mse(a, b)", {fixed({5, 3}, 4, 1), fixed({5, 3}, 4, 2)}, squares},
      {"MseOfColumnAndList", "mse(a, b)", {fixed({7, 1}, 4, 1), fixed({7}, 4, 2)}, squares},
      {"MseOfListAndColumn", "mse(a, b)", {fixed({7}, 200, 1), fixed({7, 1}, 200, 2)}, squares},
      {"CrossEntropy", "cross_entropy(a, b)", {scores, hot}, entropy},
      {"CrossEntropyOfOdds", "cross_entropy(a, b)", {scores, soft}, entropy},
      {"CrossEntropyOfIndices", "cross_entropy(a, b)", {scores, {"int[5]", classes}}, entropy_of_classes},
      {"CrossEntropyOfColumn", "cross_entropy(a, b)", {scores, {"int[5, 1]", classes}}, entropy_of_classes},
      {"CrossEntropyOfPublic", "cross_entropy(a, [2, 0, 1, 1, 2])", {scores}, entropy_of_classes},
      {"SlopeOfCrossEntropy",
       "grad(cross_entropy(a, b), a)",
       {scores, hot},
       [](const Operands& in) {
         Values slope = softmax(in[0], 3);
         for (std::size_t i = 0; i < slope.size(); ++i) slope[i] = (slope[i] - in[1][i]) / 5;
         return slope;
       }},
      {"Binary", bce, {logits, {"int[7]", answers}}, binary},
      {"BinaryOfColumnAndList", bce, {column, {"int[7]", answers}}, binary},
      {"BinaryOfListAndColumn", bce, {logits, {"int[7, 1]", answers}}, binary},
      {"BinaryOfOneHot", bce, {column, {"class[7] of 2", one_hot(answers, 2)}}, binary_of_answers},
      {"BinaryOfSeveral", bce, {scores, soft}, binary},
      {"ReluLoss", "relu_loss(a, b)", {fixed({5, 3}, 3, 1, 0.5), hot}, rectified, false, true},
      {"ReluLossOfOdds", "relu_loss(a, b)", {scores, soft}, rectified},
  };
}

INSTANTIATE_TEST_SUITE_P(Activations, NnFunction, testing::ValuesIn(activation_cases()), name_of);
INSTANTIATE_TEST_SUITE_P(Layers, NnFunction, testing::ValuesIn(layer_cases()), name_of);
INSTANTIATE_TEST_SUITE_P(Losses, NnFunction, testing::ValuesIn(loss_cases()), name_of);

}  // namespace
}  // namespace mpcnn::reference
