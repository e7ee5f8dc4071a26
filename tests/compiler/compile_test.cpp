#include <gmock/gmock.h>

#include <algorithm>
#include <sstream>

#include "runtime/base/files.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/harness.hpp"
#include "vm/bytecode/file.hpp"
#include "vm/bytecode/requirements.hpp"

namespace mpcnn {
namespace {

TEST(Compile, AnErrorSaysWhereWhatAndWhatToDo) {
  const auto work = [] {
    compile(
        "train.mpcnn",
        "parties 2\ninput images: fixed[64, 784] from party 0\ninput weight: fixed[128, 10] from party 1\n"
        "fn score() {\n  let scores = images @ weight\n}\nscore()\n");
  };
  EXPECT_EQ(error_of(work),
            "train.mpcnn:5:23: error: cannot multiply [64, 784] by [128, 10]\n"
            "    5 |   let scores = images @ weight\n"
            "      |                       ^ the left side has 784 columns, and the right side 128 rows\n"
            "      = in score, called at train.mpcnn:7\n");
}

TEST(Compile, WrongOptionsAreNamed) {
  const auto refusal = [](const CompileOptions& options) {
    return error_of([&] { compile_text("parties 2\nconst rows = 3\nreveal rows to all", options); });
  };
  EXPECT_THAT(refusal({.settings = {{"row", "1"}}}), testing::HasSubstr("did you mean 'rows'?"));
  EXPECT_THAT(refusal({.settings = {{"rows", "1 +"}}}), testing::HasSubstr("that is no value"));
  EXPECT_THAT(refusal({.settings = {{"rows", ""}}}), testing::HasSubstr("that is no value"));
  EXPECT_THAT(refusal({.settings = {{"rows", "many"}}}), testing::HasSubstr("a string needs quotes"));
  EXPECT_THAT(refusal({.parties = 1}), testing::HasSubstr("2 to 64 parties"));
  EXPECT_THAT(error_of([] { compile_text(""); }),
              testing::HasSubstr("the number of parties is not declared"));
}

TEST(Compile, EveryEncodingGivesTheSameBytes) {
  const std::u16string plain =
      u"// Größe, 数据 and \U0001F600\nparties 2\ninput x: fixed[2] from all\nreveal y = x *\n  x to all // "
      u"é\n";
  const std::string utf8 =
      "// Größe, 数据 and \U0001F600\nparties 2\ninput x: fixed[2] from all\nreveal y = x *\n  x to all // "
      "é\n";
  const auto utf16 = [&](std::string bytes, int first_shift) {
    for (const char16_t unit : plain)
      bytes += {static_cast<char>(unit >> first_shift), static_cast<char>(unit >> (8 - first_shift))};
    return bytes;
  };
  const auto with_line_ends = [&](const std::string& end) {
    std::string text;
    for (const char c : utf8) text += c == '\n' ? end : std::string(1, c);
    return text;
  };
  const Bytes expected = write_bytecode(compile("a.mpcnn", utf8).program);
  for (const std::string& variant :
       {utf8, "\xef\xbb\xbf" + utf8, with_line_ends("\r\n"), with_line_ends("\r"), with_line_ends("  \n"),
        utf16("\xff\xfe", 0), utf16("\xfe\xff", 8), utf16("", 0), utf16("", 8)})
    EXPECT_EQ(write_bytecode(compile("elsewhere/a.mpcnn", variant).program), expected);
  EXPECT_EQ(run_clear(compile_text("parties 2 // Gr\xf6\xdf\nreveal y = 3 to all"), {}).at("y"),
            std::vector<double>{3});
}

constexpr std::string_view small_training = R"(
import nn
parties 3
const rows = 100
const epochs = 2
input x: fixed[rows, 20] from all
input y: class[rows] of 4 from all
model net(x) { return x |> dense(8) |> relu() |> dense(4) }
train(net, x, y, loss = relu_loss, optimizer = sgd(rate = 0.125), batch = 32, epochs = epochs)
reveal net to all
)";

TEST(Compile, TheSameSourceGivesTheSameBytes) {
  const Bytes first = write_bytecode(compile_text(small_training));
  // With the first program kept alive, the second compilation gets other addresses.
  const Program kept = compile_text(small_training, {.watch_variables = true});
  EXPECT_EQ(write_bytecode(compile_text(small_training)), first);
}

TEST(Compile, TheBytecodeDoesNotGrowWithRowsOrEpochs) {
  const Program small = compile_text(small_training);
  const Program large = compile_text(small_training, {.settings = {{"rows", "3200100"}, {"epochs", "1000"}}});
  EXPECT_EQ(large.code.size(), small.code.size());
  // Larger numbers take a few more bytes.
  EXPECT_LE(write_bytecode(large).size(), write_bytecode(small).size() + 200);
  EXPECT_GT(requirements_of(large).rounds, 1'000'000 * requirements_of(small).rounds);
}

TEST(Compile, IndependentOpeningsShareTheirRounds) {
  const auto rounds = [](const std::string& value) {
    return requirements_of(compile_text("parties 2\ninput x: fixed[3, 5] from party 0\nlet a = x[0]\nlet b = "
                                        "x[1]\nlet c = x[2]\nreveal y = " +
                                        value + " to all"))
        .rounds;
  };
  const std::int64_t none = rounds("a");
  EXPECT_EQ(rounds("a > 0"), none + 3);
  EXPECT_EQ(rounds("(a > 0) + (b > 1) + (c > a)"), none + 3);
  EXPECT_EQ(rounds("((a > 0) + b > 0)"), none + 6);
  EXPECT_EQ(rounds("a * b + b * c"), none + 1);
  EXPECT_EQ(rounds("a * b * c"), none + 2);
  EXPECT_EQ(rounds("a * b * c + b * b * a + c * c * c"), none + 2);
  EXPECT_EQ(rounds("(a * b) * (b * c)"), none + 2);
}

TEST(Compile, EqualValuesAreComputedOnceAndUnusedOnesNever) {
  const auto bytes = [](const std::string& body) {
    return requirements_of(compile_text("parties 2\ninput x: fixed[50] from party 0\n" + body)).bytes_sent;
  };
  const auto once = bytes("reveal y = x > 1 to all");
  EXPECT_EQ(bytes("reveal y = (x > 1) + (x > 1) to all"), once);
  EXPECT_EQ(bytes("let unused = x * x > 2\nreveal y = x > 1 to all"), once);
  EXPECT_EQ(bytes("var y = 0 * x\nfor i in 0..9 { y = x > 1 }\nreveal y to all"), once);
}

/// The elements that its roundings open under a mask.
std::int64_t opened_elements(const Program& program) {
  std::int64_t total = 0;
  for (const Instruction& in : program.code)
    total += is_rounding(in.opcode) ? program.size_of(in.operands[0]) : 0;
  return total;
}

TEST(Compile, AMaximumOpensEachDifferenceOnce) {
  const Program program = compile_text(
      "parties 2\ninput x: fixed[4, 5] in [-8, 8] from party 0\nreveal y = max(x * x, axis = 0) to all");
  // Two rounds of the tournament, and the output's rounding.
  EXPECT_EQ(opened_elements(program), 10 + 5 + 5);
  const Tensors inputs{{"x", {1, -2, 3, 0, 0.5, 2, 1, 0, 0, -1.5, -3, 0, 1, 0, 1, 0, 0.25, -4, 0, 1}}};
  EXPECT_EQ(run_secure(program, inputs).at("y"), (std::vector<double>{9, 4, 16, 0, 2.25}));
}

TEST(Compile, TheGradientOfAMaximumOpensOneHalfOfEachPair) {
  const auto program = [](const std::string& output) {
    return compile_text(
        "parties 2\ninput x: int[4, 2] in [0, 9] from party 0\ninput w: int[2] in [0, 9] from party 1\n"
        "let g = grad(sum(max(x, axis = 0) * w), x)\nreveal y = " +
        output + " to all");
  };
  // The 4 of the larger round of the tournament are opened, and not all 8.
  EXPECT_EQ(opened_elements(program("g * x")) - opened_elements(program("g")), 4);
  const Tensors inputs{{"x", {1, 7, 3, 2, 5, 4, 2, 6}}, {"w", {2, 3}}};
  EXPECT_EQ(run_secure(program("g * x"), inputs).at("y"), (std::vector<double>{0, 21, 0, 0, 10, 0, 0, 0}));
}

TEST(Compile, OpeningTermsEarlyCostsTheirOtherReadersNothing) {
  const auto needs = [](const std::string& body) {
    return requirements_of(compile_text("parties 2\ninput x: fixed[8, 8] in [-4, 4] from party 0\n" + body));
  };
  const std::string selected = "let z = x @ x\nlet s = z * (z > 0)\nreveal m = max(s) to all\n";
  EXPECT_EQ(needs(selected + "reveal y = s @ transpose(s) + concat([s, s])[4..12] @ x to all").rounds,
            needs(selected).rounds);

  // This selection has more bits than its precision, so its square opens it with a truncation.
  const std::string squared = "let d = (x * 0.3) * random_bits([8, 8], 0.5)\nreveal y = sum(d * d)";
  const std::int64_t alone = needs(squared + " to all").bytes_sent[0];
  EXPECT_EQ(needs(squared + " + sum(d[0] * x[0]) to all").bytes_sent[0], alone);
  EXPECT_LT(needs(squared + " + sum((d[0] + d[1]) * x[0]) to all").bytes_sent[0], alone + 64 * 13L);
}

TEST(Compile, TheGradientsOfTwoSlicesAddUpWhereverTheyLie) {
  const std::vector<std::tuple<std::string, std::string, std::vector<double>, int>> cases{
      {"[.., ..1]", "[.., 1..]", {2, 3, 3, 2, 3, 3}, 0}, {"[.., 2..]", "[.., ..2]", {3, 3, 2, 3, 3, 2}, 0},
      {"[1..]", "[..1]", {3, 3, 3, 2, 2, 2}, 0},         {"[.., ..2]", "[.., 1..]", {2, 5, 3, 2, 5, 3}, 2},
      {"[.., ..1]", "[.., 2..]", {2, 0, 3, 2, 0, 3}, 2}, {"[.., ..1]", "[.., ..2]", {5, 3, 0, 5, 3, 0}, 2}};
  for (const auto& [first, second, expected, scatters] : cases) {
    const Program program = compile_text(
        fmt::format("parties 2\ninput x: fixed[2, 3] from party 0\ninput w: fixed[2] from party 1\n"
                    "reveal g = grad(sum(x{} * w[0]) + sum(x{} * w[1]), x) to all",
                    first, second));
    EXPECT_EQ(run_clear(program, {{"x", std::vector<double>(6)}, {"w", {2, 3}}}).at("g"), expected) << first;
    EXPECT_EQ(std::ranges::count(program.code, Opcode::scatter, &Instruction::opcode), scatters) << first;
  }
}

TEST(Overflow, TheAdvisedPrecisionIsTheLeastThatHoldsTheValue) {
  const std::vector<std::pair<std::string, double>> cases{
      {"precision()", 182},
      {"precision()", 256},
      {"precision()", -30000},
      {"precision(integer = 4, fraction = 0)", 4},
      {"precision(integer = 12, fraction = 52, security = 80)", 2000}};
  for (const auto& [precision, x] : cases) {
    const auto run = [value = x](const std::string& declaration) {
      return run_clear(compile_text("parties 2\n" + declaration +
                                    "\ninput x: fixed from party 0\nreveal y = x * x to all"),
                       {{"x", {value}}})
          .at("y")[0];
    };
    const std::string message = error_of([&, first = precision] { run(first); });
    const std::size_t start = message.find("precision(integer = "), end = message.find(" would hold it");
    ASSERT_LT(start, end) << message;
    const std::string advice = message.substr(start, end - start);
    EXPECT_EQ(run(advice), x * x) << advice;
    EXPECT_EQ(advice.find("security = 80") != std::string::npos,
              precision.find("security") != std::string::npos);
    const int integer = std::stoi(advice.substr(advice.find('=') + 1));
    const std::string narrower =
        fmt::format("precision(integer = {}{}", integer - 1, advice.substr(advice.find(',')));
    EXPECT_THAT(error_of([&] { run(narrower); }), testing::HasSubstr("overflow")) << advice;
  }
}

TEST(Manual, EveryProgramInItCompilesWithoutWarnings) {
  const std::filesystem::path root = MPCNN_SOURCE_DIR;
  std::vector<std::filesystem::path> pages;
  for (const std::filesystem::path& folder : {root, root / "docs"})
    for (const auto& entry : std::filesystem::directory_iterator(folder))
      if (entry.path().extension() == ".md") pages.push_back(entry.path());

  int programs = 0;
  for (const std::filesystem::path& page : pages) {
    std::istringstream lines{std::string(text_of(read_file(page, 1 << 20)))};
    // Empty lines stand for all that comes before a block, so that messages name the page's own lines.
    std::string source;
    bool inside = false;
    for (std::string line; std::getline(lines, line); source += "\n") {
      const std::size_t fence = line.find_first_not_of(' ');
      if (fence == std::string::npos || line.compare(fence, 3, "```") != 0) {
        if (inside) source += line;
        continue;
      }
      if (inside) {
        ++programs;
        EXPECT_EQ(error_of([&] { EXPECT_EQ(compile(page, source).warnings, ""); }), "it succeeds");
        source.assign(static_cast<std::size_t>(std::ranges::count(source, '\n')), '\n');
      }
      inside = line.substr(fence) == "```mpcnn";
    }
  }
  EXPECT_GE(programs, 5);
}

TEST(Lowering, OpensATensorOnceHoweverManyProductsUseIt) {
  const Program program = compile_text(R"(parties 2
input a: fixed[4, 50] from party 0
input b: fixed[50, 7] from party 1
input c: fixed from party 1
let x = a * c
let w = b * c
let g = grad(sum((x @ w) ** 2), [x, w])
reveal y = sum(g[0]) + sum(g[1]) to all)");
  std::vector<std::int64_t> opened;
  for (const Instruction& instruction : program.code)
    if (is_rounding(instruction.opcode)) opened.push_back(program.size_of(instruction.operands[0]));
  EXPECT_EQ(std::ranges::count(opened, 4 * 50), 1);
  EXPECT_EQ(std::ranges::count(opened, 50 * 7), 1);
}

}  // namespace
}  // namespace mpcnn
