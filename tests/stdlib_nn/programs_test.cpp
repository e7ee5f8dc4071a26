#include <fmt/format.h>
#include <gmock/gmock.h>

#include <cmath>
#include <filesystem>

#include "runtime/base/files.hpp"
#include "tests/stdlib_nn/reference.hpp"

namespace mpcnn::reference {
namespace {

const std::filesystem::path examples = std::filesystem::path(MPCNN_SOURCE_DIR) / "programs";

Program example(const std::string& name, const std::map<std::string, std::string>& constants = {}) {
  const std::filesystem::path path = examples / (name + ".mpcnn");
  Compiled compiled = compile(path, text_of(read_file(path, 1 << 20)), {.settings = constants});
  EXPECT_EQ(compiled.warnings, "") << name;
  EXPECT_EQ(compiled.program.field_bits, 104) << name;
  return std::move(compiled.program);
}

/// Noisy images, with a bright square whose place gives the class.
Tensors squares(std::size_t rows, std::size_t test_rows) {
  Tensors inputs;
  for (const auto& [prefix, count] : {std::pair{"", rows}, {"test_", test_rows}}) {
    const auto seed = static_cast<unsigned>(count);
    const Values classes = draw_classes(count, 10, seed);
    Values pixels = draw(count * 784, 0, 40, seed + 1, 1);
    for (std::size_t i = 0; i < pixels.size(); ++i)
      if (i % 784 / 28 / 7 * 4 + i % 28 / 7 == static_cast<std::size_t>(classes[i / 784])) pixels[i] += 200;
    inputs[fmt::format("{}images", prefix)] = pixels;
    inputs[fmt::format("{}labels", prefix)] = one_hot(classes, 10);
  }
  return inputs;
}

/// For each row, 1 if the first column is above the last.
Values first_above_last(const Values& table, std::size_t columns) {
  Values answers(table.size() / columns);
  for (std::size_t i = 0; i < answers.size(); ++i)
    answers[i] = table[i * columns] > table[(i + 1) * columns - 1] ? 1 : 0;
  return answers;
}

/// Gives the columns sizes from thousandths to thousands.
Values in_unlike_units(Values table, std::size_t columns) {
  for (std::size_t i = 0; i < table.size(); ++i)
    table[i] = (table[i] + 2) * Values{1024, 1.0 / 256, 1.0, 32.0}[i % columns % 4];
  return table;
}

TEST(Examples, AllCompileAndAreInTheReadme) {
  const Bytes readme = read_file(examples / "README.md", 1 << 20);
  int count = 0;
  for (const auto& entry : std::filesystem::directory_iterator(examples)) {
    if (entry.path().extension() != ".mpcnn") continue;
    example(entry.path().stem().string());
    EXPECT_THAT(std::string(text_of(readme)), testing::HasSubstr(entry.path().filename().string()));
    ++count;
  }
  EXPECT_GE(count, 8);
}

TEST(Examples, ThePapersNetworksLearn) {
  const Tensors inputs = squares(300, 50);
  for (const char* name : {"dense", "convolutional"}) {
    const Program plain = example(
        name, {{"rows", "100"}, {"test_rows", "50"}, {"batch", "16"}, {"rate", "0.0625"}, {"epochs", "2"}});
    EXPECT_GT(run_clear(plain, inputs).at("accuracy")[0], 0.85) << name;
    const Program tuned = example(name, {{"rows", "100"},
                                         {"test_rows", "50"},
                                         {"batch", "16"},
                                         {"rate", "0.0625"},
                                         {"epochs", "2"},
                                         {"loss", "cross_entropy"},
                                         {"momentum", "0.5"},
                                         {"fall", "1"},
                                         {"curve", "true"}});
    EXPECT_THAT(run_clear(tuned, inputs).at("accuracies"),
                testing::ElementsAre(testing::_, testing::Gt(0.95)))
        << name;
  }
}

TEST(Examples, TheDenseNetworkLearnsAtThePapersPrecisionAndWithExactRounding) {
  for (const std::string precision : {"integer = 12, fraction = 52, security = 80", "rounding = \"exact\""}) {
    std::string source(text_of(read_file(examples / "dense.mpcnn", 1 << 20)));
    source.insert(source.find("const rows"), "precision(" + precision + ")\n");
    const Program program = compile_text(
        source, {.settings = {{"rows", "100"}, {"test_rows", "50"}, {"batch", "16"}, {"rate", "0.0625"}}});
    EXPECT_GT(run_clear(program, squares(300, 50)).at("accuracy")[0], 0.85) << precision;
  }
}

TEST(Examples, LenetLearns) {
  const Program program = example(
      "lenet", {{"rows", "32"}, {"test_rows", "30"}, {"batch", "16"}, {"epochs", "3"}, {"rate", "0.003"}});
  const Tensors out = run_clear(program, squares(96, 30));
  EXPECT_GT(out.at("accuracy")[0], 0.85);
  EXPECT_LT(out.at("losses")[2], out.at("losses")[0] / 2);
}

TEST(Examples, LogisticRegressionGivesAModelThatWorksInTheClear) {
  const Values plain = draw(std::size_t{120} * 4, -1, 1, 1), table = in_unlike_units(plain, 4),
               answers = first_above_last(plain, 4);
  const Program program = example(
      "logistic_regression", {{"rows", "[50, 30, 40]"}, {"features", "4"}, {"epochs", "4"}, {"rate", "2"}});
  const Tensors out = run_secure(program, {{"measurements", table}, {"diagnosis", one_hot(answers, 2)}});
  EXPECT_LT(out.at("losses")[3], out.at("losses")[0]);

  const Moments revealed{out.at("means"), each(out.at("deviations"), [](double x) { return x * x; })};
  const Values logits = dense(normalize(
                                  table, revealed, [](std::size_t i) { return i % 4; }, 0),
                              out.at("net.dense_0.weight"), out.at("net.dense_0.bias"));
  double right = 0;
  for (std::size_t i = 0; i < logits.size(); ++i) right += (logits[i] > 0) == (answers[i] == 1) ? 1 : 0;
  EXPECT_GT(right / 120, 0.93);
  EXPECT_NEAR(out.at("training_accuracy")[0], right / 120, 0.01);
}

TEST(Examples, LinearRegressionFindsTheLine) {
  const Values x = draw(std::size_t{100} * 3, -2, 2, 1), weight{1.5, -2, 0.25}, bias{4};
  const Program program = example("linear_regression", {{"rows", "50"}, {"features", "3"}, {"batch", "16"}});
  const Tensors out = run_secure(program, {{"x", x}, {"y", dense(x, weight, bias)}});
  expect_close(out.at("line.dense_0.weight"), weight, 1e-3, "weight");
  expect_close(out.at("line.dense_0.bias"), bias, 1e-3, "bias");
  EXPECT_LT(out.at("squared_error")[0], 1e-4);
}

TEST(Examples, SplitColumnsLearnWhatNeitherPartyCouldAlone) {
  const Values accounts = draw(std::size_t{400} * 8, -1, 1, 1), claims = draw(std::size_t{400} * 5, -1, 1, 2);
  Values answers(400);
  for (std::size_t i = 0; i < answers.size(); ++i) answers[i] = accounts[8 * i] > claims[5 * i + 1] ? 1 : 0;
  const Tensors out = run_clear(example("split_columns", {{"rows", "400"}, {"held_out", "100"}}),
                                {{"accounts", in_unlike_units(accounts, 8)},
                                 {"claims", in_unlike_units(claims, 5)},
                                 {"outcome", one_hot(answers, 2)}});
  EXPECT_GT(out.at("accuracy")[0], 0.88);
  EXPECT_LT(mse(out.at("risk"), {answers.begin() + 300, answers.end()}), 0.08);
}

TEST(Examples, TheResidualNetworkLearnsWhatNoLineSeparates) {
  const Values x = draw(std::size_t{400} * 2, -2, 2, 1);
  Values answers(400);
  for (std::size_t i = 0; i < answers.size(); ++i) answers[i] = x[2 * i] * x[2 * i + 1] > 0 ? 1 : 0;
  const Tensors out = run_clear(example("residual", {{"rows", "200"}, {"features", "2"}, {"classes", "2"}}),
                                {{"x", x}, {"y", one_hot(answers, 2)}});
  EXPECT_GT(out.at("training_accuracy")[0], 0.9);
  EXPECT_LT(out.at("last_loss")[0], 0.3);
  EXPECT_NE(out.at("net.residual_1.gain"), Values(16, 0.5));
}

TEST(Examples, JointStatisticsAreRight) {
  const Values table = in_unlike_units(draw(std::size_t{31} * 4, -1, 1, 1), 4);
  const Tensors out = run_secure(example("statistics", {{"rows", "[12, 8, 11]"}}), {{"table", table}});
  const Grouping column = [](std::size_t i) { return i % 4; };
  const Moments expected = moments(table, 4, column);
  const Values z = normalize(table, expected, column, 0);
  Values correlations(16), above(4), greatest(4);
  for (std::size_t i = 0; i < table.size(); ++i) {
    for (std::size_t other = 0; other < 4; ++other)
      correlations[i % 4 * 4 + other] += z[i] * z[i / 4 * 4 + other] / 31;
    above[i % 4] += table[i] > 50 ? 1 : 0;
    greatest[i % 4] = std::max(greatest[i % 4], table[i]);
  }
  expect_close(out.at("means"), expected.mean, 1e-4, "means");
  expect_close(out.at("deviations"), each(expected.variance, [](double x) { return std::sqrt(x); }), 1e-4,
               "deviations");
  expect_close(out.at("correlations"), correlations, 1e-3, "correlations");
  EXPECT_EQ(out.at("above_threshold"), above);
  EXPECT_EQ(out.at("greatest"), greatest);
}

}  // namespace
}  // namespace mpcnn::reference
