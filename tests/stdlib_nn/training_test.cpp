#include <fmt/format.h>
#include <gmock/gmock.h>

#include <cmath>

#include "tests/stdlib_nn/reference.hpp"
#include "vm/bytecode/requirements.hpp"

namespace mpcnn::reference {
namespace {

Rate steady(double rate) {
  return [=](double /*epoch*/) { return rate; };
}

double halving(double epoch) { return 0.2 * std::pow(0.5, epoch); }

struct Setting {
  std::string precision;
  /// With none, it runs in the clear.
  int parties;
  int field_bits;
  /// What to multiply the default precision's tolerance by.
  double slack;
};

const std::vector<Setting> settings{{"", 0, 104, 1},
                                    {"", 2, 104, 1},
                                    {"", 3, 104, 1},
                                    {"", 5, 104, 1},
                                    {"rounding = \"exact\"", 2, 104, 1},
                                    {"fraction = 10", 0, 104, 64},
                                    {"integer = 12, fraction = 52, security = 80", 2, 208, 0.01}};

Tensors run_in(const Setting& setting, const std::string& source, const Tensors& inputs) {
  const Program program =
      compile_nn("precision(" + setting.precision + ")\n" + source, std::max(2, setting.parties));
  EXPECT_EQ(program.field_bits, setting.field_bits);
  return setting.parties == 0 ? run_clear(program, inputs) : run_secure(program, inputs);
}

/// Feeds an optimizer gradients of five weights, which are `gradients` divided by `divisor`.
std::string stepping(const std::string& optimizer, std::size_t steps, int divisor = 1) {
  return fmt::format(R"(
    input gradients: fixed[{0}, 5] from party 0
    model net() {{
      param w: fixed[5] = [1, -2, 0, 0.5, 3]
      return w
    }}
    fn halving(epoch) {{ return 0.2 * 0.5 ** epoch }}
    let optimizer = {1}
    for step in 0..{0} {{
      update(net, grad(sum(net() * gradients[step]) / {2}, net), optimizer, floor(step / 4))
    }}
    reveal w = net() to all
  )",
                     steps, optimizer, divisor);
}

Values stepped(const Optimizer& optimizer, const Values& gradients) {
  Values weights{1, -2, 0, 0.5, 3};
  for (std::ptrdiff_t step = 0; step < std::ssize(gradients) / 5; ++step)
    optimizer(weights, {gradients.begin() + 5 * step, gradients.begin() + 5 * step + 5},
              std::floor(static_cast<double>(step) / 4));
  return weights;
}

TEST(NnOptimizers, FollowTorchOptim) {
  Values gradients = draw(50, -2, 2, 1);
  for (std::size_t i = 0; i < gradients.size(); i += 5) {
    gradients[i] *= 25;
    gradients[i + 2] = 0;
  }
  const std::vector<std::pair<std::string, Optimizer>> optimizers{
      {"sgd(0.1)", sgd(steady(0.1))},
      {"sgd(halving, 0.9)", sgd(halving, 0.9)},
      {"sgd(0.03, weight_decay = 0.1)", sgd(steady(0.03), 0, 0.1)},
      {"sgd(0.03, 0.6, 0.001, nesterov = true)", sgd(steady(0.03), 0.6, 0.001, true)},
      {"adam()", adam(steady(0.001))},
      {"adam(halving, betas = [0.5, 0.75], weight_decay = 0.25)", adam(halving, 0.5, 0.75, 1e-8, 0.25)},
      {"adam(0.1, eps = 0.5)", adam(steady(0.1), 0.9, 0.999, 0.5)},
  };
  for (const auto& [text, optimizer] : optimizers)
    for (const Setting& setting : settings)
      expect_close(run_in(setting, stepping(text, 10), {{"gradients", gradients}}).at("w"),
                   stepped(Optimizer(optimizer), gradients), 1e-4 * setting.slack,
                   fmt::format("{} at precision({}), {} parties", text, setting.precision, setting.parties));
}

TEST(NnOptimizers, AdamTakesFullStepsOnTinyGradients) {
  // Their squares, near 2^-30, are far below the precision's last bit.
  const Values gradients = draw(1500, -1, 3, 1);
  const Values expected = stepped(adam(steady(0.01)), each(gradients, [](double g) { return g / 32768; }));
  for (const Setting& setting : {settings[0], settings[4]})
    expect_close(
        run_in({setting.precision, 0, 104, 1}, stepping("adam(0.01)", 300, 32768), {{"gradients", gradients}})
            .at("w"),
        expected, 0.005, setting.precision);
}

TEST(NnOptimizers, AdamClipsHugeGradientsAndOutlastsItsMemory) {
  const Values gradients = draw(15'000, -10'000, 30'000, 1);
  const Values clipped = each(gradients, [](double g) { return std::clamp(g, -64.0, 64.0); });
  expect_close(run_in(settings[0], stepping("adam()", 3000), {{"gradients", gradients}}).at("w"),
               stepped(adam(steady(0.001)), clipped), 5e-4, "w");
}

/// A network of 3, 4 and 2 units with tanh between, on 11 rows in batches of 4.
class NnTrain : public testing::Test {
 protected:
  static std::string source(const std::string& arguments) {
    return fmt::format(R"(
      input x: fixed[11, 3] from party 0
      input y: class[11] of 2 from party 1
      model net(x) {{ return x |> dense(4) |> tanh() |> dense(2) }}
      fn weights() {{
        let p = parameters(net)
        return concat([reshape(p[0], [-1]), p[1], reshape(p[2], [-1]), p[3]])
      }}
      fn halving(epoch) {{ return 0.2 * 0.5 ** epoch }}
      fn report(epoch, loss) {{ reveal losses = loss to all; reveal epochs = epoch to all }}
      let unused = net(x)
      reveal first = weights() to all
      reveal last_loss = train(net, x, y, cross_entropy, batch = 4, epochs = 3, shuffle = false,
                               after_epoch = report, {}) to all
      reveal last = weights() to all
    )",
                       arguments);
  }

  void check(const Setting& setting, const std::string& arguments, const Optimizer& optimizer,
             bool fractional) {
    SCOPED_TRACE(fmt::format("precision({}), {} parties", setting.precision, setting.parties));
    const Values x = draw(33, -2, 2, 1), y = one_hot(draw_classes(11, 2, 2), 2);
    const auto part = [](const Values& all, int first, int end) {
      return Values(all.begin() + first, all.begin() + end);
    };
    const Tensors out = run_in(setting, source(arguments), {{"x", x}, {"y", y}});
    Values weights = out.at("first"), losses(3);
    for (int epoch = 0; epoch < 3; ++epoch)
      for (int first = 0; first < 11; first += 4) {
        const int end = std::min(first + 4, 11);
        const auto loss = [&](const Values& w) {
          const Values hidden = each(dense(part(x, 3 * first, 3 * end), part(w, 0, 12), part(w, 12, 16)),
                                     [](double z) { return std::tanh(z); });
          return cross_entropy(dense(hidden, part(w, 16, 24), part(w, 24, 26)), part(y, 2 * first, 2 * end),
                               2);
        };
        losses[epoch] += loss(weights) * (end - first) / 11;
        optimizer(weights, slopes(loss, weights), epoch + (fractional ? first / 11.0 : 0));
      }
    expect_close(out.at("last"), weights, 2e-4 * setting.slack, "weights");
    expect_close(out.at("losses"), losses, 2e-4 * setting.slack, "losses");
    expect_close(out.at("last_loss"), {losses[2]}, 2e-4 * setting.slack, "last loss");
    EXPECT_THAT(out.at("epochs"), testing::ElementsAre(0, 1, 2));
  }
};

TEST_F(NnTrain, MatchesAReferenceLoop) {
  for (const Setting& setting : settings)
    check(setting, "optimizer = sgd(halving, 0.5)", sgd(halving, 0.5), false);
}

TEST_F(NnTrain, CanChangeTheRateWithEachStep) {
  check(settings[0], "optimizer = sgd(halving), fractional_epoch = true", sgd(halving), true);
}

TEST_F(NnTrain, ShufflesEveryRowIntoEachEpoch) {
  // Each step adds its one row to a decimal number, which so records the order.
  const std::string text = R"(
    input x: fixed[4] from party 0
    model net(x) {
      param w: fixed[1] = 0
      return w * x
    }
    fn total(a, b) { return sum(a) }
    fn append(weight, gradient) { return 10 * weight + gradient }
    fn forget(weight, gradient) { return gradient }
    fn report(epoch, loss) {
      reveal orders = parameters(net)[0] to all
      update(net, [zeros([1])], forget)
    }
    train(net, x, x, total, append, batch = 1, epochs = 6, after_epoch = report)
  )";
  const Values orders = run_clear(compile_nn(text), {{"x", {1, 2, 3, 4}}}).at("orders");
  ASSERT_EQ(orders.size(), 6);
  for (const double order : orders)
    EXPECT_THAT(fmt::format("{}", order), testing::UnorderedElementsAre('1', '2', '3', '4'));
  EXPECT_NE(orders, Values(6, orders[0]));
}

Program dense_network(int rows, int epochs, const std::string& training) {
  return compile_nn(fmt::format(R"(
    input x: int[{}, 784] in [0, 255] from party 0
    input y: class[{}] of 10 from party 1
    const epochs = {}
    model net(x) {{ return x / 256 |> dense(128) |> relu() |> dense(10) }}
    fn halving(epoch) {{ return 0.2 * 0.5 ** epoch }}
    fn report(epoch, loss) {{ reveal losses = loss to all }}
    {}
    reveal net to all
  )",
                                rows, rows, epochs, training));
}

TEST(NnCost, AStepOfTheDenseNetworkTakesElevenRoundsAndNoBitsForItsFirstWeights) {
  const std::string call = "train(net, x, y, relu_loss, sgd(0.25))";
  const Requirements few = requirements_of(dense_network(640, 1, call)),
                     more = requirements_of(dense_network(704, 1, call));
  EXPECT_EQ(more.rounds - few.rounds, 11);
  const Program program = dense_network(640, 1, call);
  for (const Instruction& instruction : program.code) {
    if (instruction.opcode == Opcode::end) break;
    if (instruction.opcode == Opcode::truncate &&
        program.size_of(instruction.operands[0]) == std::int64_t{784} * 128) {
      EXPECT_EQ(instruction.attributes[0], 0);
    }
  }
}

TEST(NnCost, ALossThatIsNotUsedCostsNothing) {
  const auto cost = [](const std::string& training) {
    const Requirements needs = requirements_of(dense_network(650, 2, training));
    return std::pair(needs.rounds, needs.bytes_sent);
  };
  const auto by_hand = cost(R"(
    fn slope_only(z, y) { return sum(z * detach((softmax(z) * sum(y, 1, true) - y) / len(z))) }
    for epoch in 0..epochs {
      for xs, ys in batches(x, y, size = 64) { update(net, grad(slope_only(net(xs), ys), net), sgd(0.25)) }
    })");
  EXPECT_LE(cost("train(net, x, y, cross_entropy, sgd(0.25), epochs = epochs)"), by_hand);
  EXPECT_GT(cost("train(net, x, y, cross_entropy, sgd(0.25), epochs = epochs, after_epoch = report)"),
            by_hand);
}

TEST(NnCost, BytecodeDoesNotGrowWithRowsOrEpochs) {
  const std::string call =
      "train(net, x, y, cross_entropy, adam(halving), epochs = epochs, after_epoch = report, "
      "fractional_epoch = true)";
  const Program small = dense_network(650, 3, call), large = dense_network(640'010, 1000, call);
  EXPECT_EQ(large.field_bits, 104);
  // Only the choice of scales may differ.
  EXPECT_LE(large.code.size(), small.code.size() + 20);
}

TEST(NnCost, ADeepNetworkWithAdamAndAWideLossStaysInTheSmallField) {
  for (const std::string precision : {"", "integer = 8, fraction = 24"}) {
    const Program program = compile_nn("precision(" + precision + R"()
      input x: fixed[70, 4] from party 0
      input y: fixed[70] from party 1
      layer block(x) { return x |> dense(4) |> batch_norm() |> relu() |> dense(4) }
      model net(x) { return x |> block() |> block() |> block() |> dense(1) }
      reveal loss = train(net, x, y, mse, adam(0.01, [0.9, 0.99999], eps = 0.001), batch = 32, epochs = 3) to all
    )");
    EXPECT_EQ(program.field_bits, 104) << precision;
  }
}

TEST(NnCost, PoolingAndDropoutGoBeforeARelu) {
  const auto bytes = [](const std::string& layers) {
    return requirements_of(compile_nn("input x: fixed[2, 3, 8, 8] from party 0\nmodel net(x) { return x |> " +
                                      layers + " }\nreveal y = net(x, training = true) to all"))
        .bytes_sent;
  };
  EXPECT_EQ(bytes("relu() |> dropout(0.1) |> max_pool(2)"), bytes("dropout(0.1) |> max_pool(2) |> relu()"));
}

}  // namespace
}  // namespace mpcnn::reference
