#include <fmt/format.h>
#include <gmock/gmock.h>

#include <cmath>
#include <numeric>

#include "tests/stdlib_nn/reference.hpp"

namespace mpcnn::reference {
namespace {

using testing::AllOf;
using testing::Each;
using testing::ElementsAre;
using testing::Ge;
using testing::HasSubstr;
using testing::Le;

constexpr double ulp = 0x1p-16;

/// Calls `check` with the outputs of a run in the clear, and of runs with 2, 3 and 5 parties.
void in_every_setting(const std::string& source, const Tensors& inputs,
                      const std::function<void(const Tensors&)>& check) {
  for (const int parties : {0, 2, 3, 5}) {
    SCOPED_TRACE(fmt::format("{} parties", parties));
    const Program program = compile_nn(source, std::max(parties, 2));
    EXPECT_EQ(program.field_bits, 104);
    check(parties == 0 ? run_clear(program, inputs) : run_secure(program, inputs));
  }
}

Tensors in_the_small_field(const std::string& source, const Tensors& inputs) {
  const Program program = compile_nn(source);
  EXPECT_EQ(program.field_bits, 104);
  return run_clear(program, inputs);
}

TEST(NnActivations, KeepTheManualsErrorsAndSaturate) {
  Values x = draw(6000, -16, 16, 1, ulp);
  const Values far = draw(994, -32767, 32767, 2, ulp);
  x.insert(x.end(), far.begin(), far.end());
  x.insert(x.end(), {32768 - ulp, ulp - 32768, 0, ulp, -ulp, 0});
  const Tensors out = in_the_small_field(R"(
    input x: fixed[700, 10] from party 0
    reveal sigmoid = sigmoid(x) to all
    reveal tanh = tanh(x) to all
    reveal softmax = softmax(x) to all
    reveal log_softmax = log_softmax(x) to all
  )",
                                         {{"x", x}});
  expect_close(out.at("sigmoid"), each(x, sigmoid), 1.5 * ulp, "sigmoid");
  expect_close(out.at("tanh"), each(x, [](double value) { return std::tanh(value); }), 1.5 * ulp, "tanh");
  expect_close(out.at("softmax"), softmax(x, 10), 2 * ulp, "softmax");
  EXPECT_THAT(out.at("log_softmax"), testing::Pointwise(testing::DoubleNear(2 * ulp), log_softmax(x, 10)));
  EXPECT_THAT(out.at("sigmoid"), Each(AllOf(Ge(0), Le(1))));
  EXPECT_THAT(out.at("tanh"), Each(AllOf(Ge(-1), Le(1))));
  EXPECT_THAT(out.at("softmax"), Each(AllOf(Ge(0), Le(1))));
  EXPECT_THAT(out.at("log_softmax"), Each(Le(0)));
}

TEST(NnActivations, TakePublicValuesAndInts) {
  const Values x{-3, 0, 2};
  const Tensors out = in_the_small_field(R"(
    input k: int[3] in [-3, 3] from party 0
    for x in [k, tensor([-3, 0, 2])] {
      reveal results = [sigmoid(x), tanh(x), softmax(x), log_softmax(x), leaky_relu(x, 0.5)] to all
    }
  )",
                                         {{"k", x}});
  Values expected;
  for (int pass = 0; pass < 2; ++pass)
    for (const Values& part :
         {each(x, sigmoid), {std::tanh(-3), 0, std::tanh(2)}, softmax(x, 3), log_softmax(x, 3), {-1.5, 0, 2}})
      expected.insert(expected.end(), part.begin(), part.end());
  expect_close(out.at("results"), expected, 2 * ulp, "results");
}

TEST(NnLayers, StartAsXavierUniformWithPyTorchsNames) {
  const Tensors out = in_the_small_field(R"(
    input x: fixed[1, 4, 5, 5] from party 0
    model net(x) { return x |> conv2d(20, 3) |> batch_norm() |> flatten() |> dense(30) |> layer_norm() }
    let unused = net(x)
    reveal net to all
  )",
                                         {{"x", Values(100)}});
  for (const auto& [name, fans] : {std::pair{"conv2d_0", 9 * (4 + 20)}, {"dense_0", 180 + 30}}) {
    const Values& weight = out.at(fmt::format("net.{}.weight", name));
    const double limit = std::sqrt(6.0 / fans);
    EXPECT_THAT(weight, Each(AllOf(Ge(-limit), Le(limit))));
    const Moments found = moments(weight, 1, [](std::size_t) { return 0; });
    EXPECT_NEAR(found.mean[0], 0, 0.1 * limit);
    EXPECT_NEAR(found.variance[0], limit * limit / 3, 0.05 * limit * limit);
    EXPECT_THAT(out.at(fmt::format("net.{}.bias", name)), Each(0));
  }
  EXPECT_EQ(out.at("net.batch_norm_0.weight"), Values(20, 1));
  EXPECT_EQ(out.at("net.batch_norm_0.running_mean"), Values(20, 0));
  EXPECT_EQ(out.at("net.batch_norm_0.running_var"), Values(20, 1));
  EXPECT_EQ(out.at("net.layer_norm_0.weight"), Values(30, 1));
  EXPECT_EQ(out.at("net.layer_norm_0.bias"), Values(30, 0));
}

TEST(NnLayers, BatchNormInfersFromItsRunningStatistics) {
  // The channels are of size 1000, 1 and 0.01, and the last is constant.
  const Grouping channel = [](std::size_t i) { return i / 6 % 4; };
  Values x = draw(std::size_t{8} * 3 * 24, -1, 3, 1);
  for (std::size_t i = 0; i < x.size(); ++i)
    x[i] = channel(i) == 3 ? 5 : x[i] * Values{1024, 1, 1.0 / 128}[channel(i)];
  Moments running{Values(4, 0), Values(4, 1)};
  for (auto first = x.begin(); first != x.end(); first += 72) {
    const Moments batch = moments({first, first + 72}, 4, channel);
    for (std::size_t c = 0; c < 4; ++c) {
      running.mean[c] += 0.7 * (batch.mean[c] - running.mean[c]);
      running.variance[c] += 0.7 * (batch.variance[c] * 18 / 17 - running.variance[c]);
    }
  }
  const std::string source = R"(
    input x: fixed[24, 4, 2, 3] from party 0
    model net(x) { return batch_norm(x, momentum = 0.7) }
    for xs in batches(x, size = 3, shuffle = false) { reveal constant = net(xs, training = true)[.., 3] to all }
    reveal inferred = net(x) to all
    reveal slope = grad(sum(net(x)), x)[0, .., 0, 0] to all
    reveal net to all
  )";
  in_every_setting(source, {{"x", x}}, [&](const Tensors& out) {
    EXPECT_THAT(out.at("constant"), Each(0));
    expect_close(out.at("net.batch_norm_0.running_mean"), running.mean, 3 * ulp, "mean");
    for (std::size_t c = 0; c < 4; ++c) {
      EXPECT_NEAR(out.at("net.batch_norm_0.running_var")[c] / running.variance[c], 1, 2e-4);
      EXPECT_NEAR(out.at("slope")[c] * std::sqrt(running.variance[c] + 1e-5), 1, 2e-4);
    }
    expect_close(out.at("inferred"), normalize(x, running, channel), 4e-3, "inferred");
  });
}

TEST(NnDropout, DropsItsShareWithFreshMasksAndOnlyInTraining) {
  const std::string source = R"(
    input x: fixed[4000] from party 0
    model net(x) { return dropout(x, 0.3) }
    let y = net(x, training = true)
    reveal y to all
    reveal again = net(x, training = true) to all
    reveal slope = grad(sum(y), x) to all
    reveal inferred = net(x) to all
  )";
  Values x = draw(4000, 1, 5, 1), earlier;
  for (std::size_t i = 0; i < x.size(); i += 2) x[i] = -x[i];
  const auto mask_of = [](const Values& y) {
    return each(y, [](double value) { return value != 0 ? 1 : 0; });
  };
  const auto check = [&](const Tensors& out) {
    const Values mask = mask_of(out.at("y"));
    // Six standard deviations, since the masks are not seeded.
    EXPECT_NEAR(std::accumulate(mask.begin(), mask.end(), 0.0), 2800, 175);
    Values kept = each(mask, [](double bit) { return bit / 0.7; });
    expect_close(out.at("slope"), kept, 2 * ulp, "slope");
    std::ranges::transform(kept, x, kept.begin(), std::multiplies{});
    expect_close(out.at("y"), kept, 2 * ulp, "y");
    EXPECT_NE(mask, mask_of(out.at("again")));
    EXPECT_NE(mask, std::exchange(earlier, mask));
    EXPECT_EQ(out.at("inferred"), x);
  };
  in_every_setting(source, {{"x", x}}, check);
  for (int run = 0; run < 2; ++run) check(run_secure(compile_nn(source), {{"x", x}}));
}

TEST(NnDropout, TakesTheEndsOfItsRangeAndARelu) {
  const Values x = draw(200, -4, 4, 1);
  const Tensors out = in_the_small_field(R"(
    input x: fixed[200] from party 0
    model net(x, p) { return dropout(relu(x), p) }
    reveal none_dropped = net(x, 0, training = true) to all
    reveal all_dropped = net(x, 1, training = true) to all
    let y = net(x, 0.5, training = true)
    reveal y to all
    reveal slope = grad(sum(y), x) to all
  )",
                                         {{"x", x}});
  EXPECT_EQ(out.at("none_dropped"), each(x, relu));
  EXPECT_THAT(out.at("all_dropped"), Each(0));
  EXPECT_THAT(out.at("slope"), AllOf(Each(testing::AnyOf(0, 2)), testing::Contains(2)));
  for (std::size_t i = 0; i < x.size(); ++i) EXPECT_EQ(out.at("y")[i], out.at("slope")[i] * relu(x[i]));
}

TEST(NnLosses, AreRightOnManyRowsOfLargeValues) {
  constexpr std::size_t rows = 100'000;
  const Values z = draw(rows, -3000, 3000, 1), pairs = draw(2 * rows, -6, 6, 2), y = draw_classes(rows, 2, 3);
  const Tensors out = in_the_small_field(R"(
    input z: fixed[100000] from party 0
    input pairs: fixed[100000, 2] from party 0
    input y: class[100000] of 2 from party 1
    reveal losses = [mse(z, y[.., 1]), binary_cross_entropy(z, y), relu_loss(z, y), cross_entropy(pairs, y)] to all
    reveal slopes = grad(cross_entropy(pairs, y), pairs)[..50] * 65536 to all
  )",
                                         {{"z", z}, {"pairs", pairs}, {"y", one_hot(y, 2)}});
  const Values hot = one_hot(y, 2);
  expect_close(out.at("losses"),
               {mse(z, y), binary_cross_entropy(z, y), relu_loss(z, y, rows), cross_entropy(pairs, hot, 2)},
               2 * ulp, "losses");
  Values expected = softmax({pairs.begin(), pairs.begin() + 100}, 2);
  for (std::size_t i = 0; i < expected.size(); ++i) expected[i] = (expected[i] - hot[i]) * 65536 / rows;
  expect_close(out.at("slopes"), expected, 4 * ulp, "slopes");
}

TEST(NnLosses, AreNeverNegative) {
  const Tensors out = in_the_small_field(R"(
    input z: fixed[300, 1] from party 0
    for row in z {
      reveal losses = [binary_cross_entropy(row, [1]), cross_entropy([[row[0], 0]], [0])] to all
    }
  )",
                                         {{"z", draw(300, 10, 20, 1)}});
  EXPECT_THAT(out.at("losses"), Each(AllOf(Ge(0), Le(5 * ulp))));
}

TEST(NnMetrics, TakeEveryFormOfLabelsAndTheFirstOfEqualScores) {
  const Values scores{1, 1, 0, -3, -2, -2, 0, 0, 5, -1, -4, -1, 2, 3, 1, 7, 0, 0, 0, 0, 0},
      classes{0, 2, 2, 0, 1, 1, 2};
  const Values logits{-1, 0, 0.5, 3, -2, 4, 1}, answers{0, 1, 1, 0, 0, 1, 0};
  const std::string source = R"(
    input scores: fixed[7, 3] from party 0
    input hot: class[7] of 3 from party 1
    input classes: int[7] from party 1
    input logits: fixed[7] from party 0
    input answer: class[7] of 2 from party 1
    for labels in [hot, classes, reshape(classes, [7, 1]), hot * 0.7 + 0.1] {
      reveal accuracies = accuracy(scores, labels) to all
      reveal tables = confusion(scores, labels) to all
    }
    for z in [logits, reshape(logits, [7, 1])] {
      for labels in [answer, answer[.., 1], answer[.., 1..], answer[.., 1] * 0.8 + 0.1] {
        reveal binary_accuracies = accuracy(z, labels) to all
        reveal binary_tables = confusion(z, labels) to all
      }
    }
  )";
  const auto repeated = [](const Values& values, int times) {
    Values all;
    for (int i = 0; i < times; ++i) all.insert(all.end(), values.begin(), values.end());
    return all;
  };
  const Tensors inputs{{"scores", scores},
                       {"hot", one_hot(classes, 3)},
                       {"classes", classes},
                       {"logits", logits},
                       {"answer", one_hot(answers, 2)}};
  in_every_setting(source, inputs, [&](const Tensors& out) {
    expect_close(out.at("accuracies"), Values(4, 4.0 / 7), 2 * ulp, "accuracy");
    EXPECT_EQ(out.at("tables"), repeated({2, 0, 0, 1, 1, 0, 1, 1, 1}, 4));
    expect_close(out.at("binary_accuracies"), Values(8, 4.0 / 7), 2 * ulp, "binary accuracy");
    EXPECT_EQ(out.at("binary_tables"), repeated({2, 2, 1, 2}, 8));
  });
}

TEST(NnMetrics, CountPastThePrecision) {
  Values logits(70'000, 1), answers(70'000, 1);
  logits[0] = -1;
  answers[1] = answers[2] = 0;
  const Tensors out = in_the_small_field(R"(
    input z: fixed[70000] from party 0
    input y: class[70000] of 2 from party 1
    for scores in [z, transpose([-z, z])] {
      reveal table = confusion(scores, y) to all
      reveal accuracy = accuracy(scores, y) to all
    }
  )",
                                         {{"z", logits}, {"y", one_hot(answers, 2)}});
  EXPECT_THAT(out.at("table"), ElementsAre(0, 2, 1, 69'997, 0, 2, 1, 69'997));
  expect_close(out.at("accuracy"), Values(2, 69'997.0 / 70'000), ulp, "accuracy");
}

TEST(NnMisuse, IsRefusedWithItsCause) {
  const std::string head = R"(
    input x: fixed[6, 3] from party 0
    input images: fixed[6, 1, 4, 4] from party 0
    input y: class[6] of 3 from party 1
    model net(x) { return dense(x, 3) }
    model norm(x) { return batch_norm(x) }
    fn each_row(a, b) { return sum(a, axis = 1) }
    fn rising(epoch) { return -1 }
  )";
  const std::vector<std::pair<std::string, std::string>> cases{
      {"dense(x, 0)", "the number of units cannot be 0"},
      {"dense(x, 2.5)", "the number of units cannot be 2.5"},
      {"dense(x[0, 0], 2)", "dense needs rows of features"},
      {"conv2d(x, 2, 3)", "conv2d needs images of shape [batch, channels, height, width], and gets [6, 3]"},
      {"conv2d(images, 2, [1, 2, 3])", "the kernel cannot be [1, 2, 3]"},
      {"conv2d(images, 2, 5)", "the kernel is larger than the padded image"},
      {"max_pool(relu(x), 2)", "max_pool needs images"},
      {"max_pool(images, 5)", "does not fit"},
      {"avg_pool(images, 2, padding = 2)", "the padding is at most half the window"},
      {"avg_pool(images, 2, stride = 0)", "the stride cannot be"},
      {"dropout(x, 1.5)", "dropout's probability cannot be 1.5"},
      {"dropout(x, -0.1)", "dropout's probability cannot be -0.1"},
      {"batch_norm(x[0])", "batch_norm needs a batch and channels"},
      {"batch_norm(x, momentum = 2)", "momentum cannot be 2"},
      {"norm(x[..1], training = true)", "batch_norm cannot train on one value"},
      {"layer_norm(x, 6)", "layer_norm cannot normalize shape [6, 3] over [6]"},
      {"softmax(x[0, 0])", "softmax needs an axis"},
      {"mse(x, x[.., 0..1])", "mse cannot match predictions of shape [6, 3] with targets of shape [6, 1]"},
      {"cross_entropy(x[.., ..1], y)", "binary_cross_entropy takes one logit a row"},
      {"cross_entropy(x, y[.., ..2])", "cannot match scores of shape [6, 3] with labels of shape [6, 2]"},
      {"cross_entropy(x, x[.., 0])", "cannot take fixed numbers as classes"},
      {"cross_entropy(x, [1, 2, 3, 1, 2, 3])", "a label that is none of its 3 classes"},
      {"binary_cross_entropy(x[.., 0], y)", "cannot match scores of shape [6] with labels of shape [6, 3]"},
      {"binary_cross_entropy(x, y[.., 0])", "cannot match scores of shape [6, 3] with labels of shape [6]"},
      {"relu_loss(x, y[..5])", "relu_loss cannot match"},
      {"accuracy(x, y[..5])", "accuracy cannot match"},
      {"confusion(images, y)", "confusion needs scores of shape [rows, classes]"},
      {"sgd(-0.1)", "the rate cannot be -0.1"},
      {"sgd(0.1, momentum = 9)", "momentum cannot be 9"},
      {"sgd(0.1, nesterov = true)", "nesterov needs a momentum"},
      {"adam(betas = 0.9)", "adam needs two betas"},
      {"adam(betas = [0.9, 1])", "a beta cannot be 1"},
      {"train(net, x, y, optimizer = sgd(1))", "train needs a loss"},
      {"train(net, x, y, mse)", "train needs an optimizer"},
      {"train(net, x, y, mse, adam)", "train needs an optimizer"},
      {"train(x, y, mse, sgd(1))", "train needs a model first"},
      {"train(net, x, y, mse, sgd(rising))", "the rate cannot be -1"},
      {"train(net, x, y[..5], mse, sgd(1))", "the same number of rows"},
      {"train(net, x, y, each_row, sgd(1))", "a loss must give one number"},
      {"train(net, x, y, mse, sgd(1), batch = 0)", "the size of a batch cannot be 0"},
      {"train(net, x, y, mse, sgd(1), epochs = -1)", "the number of epochs cannot be -1"},
      {"train(net, x, y, mse, sgd(1), after_epoch = 1)", "after_epoch must be a function"},
  };
  for (const auto& [call, message] : cases)
    EXPECT_THAT(refusal(fmt::format("{}model misuse() {{ return {} }}\nmisuse()\n", head, call)),
                HasSubstr(message))
        << call;
}

}  // namespace
}  // namespace mpcnn::reference
