// No source may crash or hang the compiler. MPCNN_MUTANTS=COUNT damages more sources than usual.

#include <gmock/gmock.h>

#include <algorithm>
#include <cstdlib>
#include <random>

#include "runtime/base/files.hpp"
#include "tests/support/harness.hpp"
#include "tests/support/scratch.hpp"

namespace mpcnn {
namespace {

using testing::HasSubstr;

/// Each # in the pattern becomes the number of the copy, and each $ the next number.
std::string copies(std::string_view pattern, int count) {
  std::string text;
  for (int i = 0; i < count; ++i)
    for (const char c : pattern)
      text += c == '#' ? std::to_string(i) : c == '$' ? std::to_string(i + 1) : std::string(1, c);
  return text;
}

const std::string opening = "parties 2\ninput x: fixed[4] from party 0\n";

std::string refusal_of(const std::string& source, const std::filesystem::path& path = "test.mpcnn") {
  try {
    compile(path, source);
  } catch (const Error& error) {
    return error.what();
  }
  return "it compiles";
}

void expect_refusals(const std::vector<std::pair<std::string, std::string>>& cases) {
  for (const auto& [source, reason] : cases) {
    const std::string refusal = refusal_of(opening + source);
    EXPECT_THAT(refusal, HasSubstr(reason)) << source.substr(0, 200);
    EXPECT_LT(refusal.size(), 20'000) << source.substr(0, 200);
  }
}

TEST(HostileSources, DeepSyntaxIsRefused) {
  const std::string deep = "more than 256 deep";
  expect_refusals({{"let y = " + copies("(", 5000) + "x" + copies(")", 5000), deep},
                   {"let y = " + copies("[", 5000) + "x" + copies("]", 5000), deep},
                   {"let y = " + copies("-", 5000) + "x", deep},
                   {"let y = " + copies("not ", 5000) + "x", deep},
                   {"let y = x" + copies(" + x", 5000), deep},
                   {"let y = x" + copies(" ** x", 5000), deep},
                   {"let y = x" + copies("\n|> sum", 5000), deep},
                   {"let y = x" + copies("[0]", 5000), deep},
                   {"let y = x" + copies("()", 5000), deep},
                   {"let y = " + copies("(", 100) + "x" + copies(copies(" + x", 100) + ")", 100), deep},
                   {"if 0 { }" + copies("\nelse if 0 { }", 5000), deep},
                   {copies("if 1 {\n", 5000) + copies("}\n", 5000), deep},
                   {copies("fn f() {\n", 5000) + copies("}\n", 5000), deep}});
}

TEST(HostileSources, LongTokensAndFilesAreRefused) {
  expect_refusals({{"let " + copies("a", 100'000) + " = 1", "limit of 200 bytes"},
                   {"let s = \"" + copies("a", 100'000) + "\"", "limit of 1000 bytes"},
                   {"let n = " + copies("9", 400), "out of range"},
                   {"let n = 1e999", "out of range"},
                   {"fn f(" + copies("a#, ", 1000) + ") { }", "more than 64 names"},
                   {copies("// padding\n", 100'000), "past the limit of 1048576"},
                   {copies("let y = unknown#\n", 1000), "stopped after 20 errors"}});
}

TEST(HostileSources, EndlessWorkIsRefused) {
  const std::string large = "the program is too large";
  expect_refusals(
      {{"fn f(a) { return f(a) }\nlet y = f(x)", "calls nest more than 64 deep"},
       {"fn f(a = f()) { }\nf()", "calls nest more than 64 deep"},
       {"model net(a) { return net(a) }\nlet y = net(x)", "calls nest more than 64 deep"},
       {"fn f(a) { return " + copies("-", 200) + "f(a) }\nlet y = f(x)", "nest more than 1500 deep"},
       {"fn wrap(g) { fn h(a) { return g(a) }; return h }\nvar f = sum\nfor i in range(20000) { f = wrap(f) "
        "}\nlet y = f(x)",
        "calls nest more than 64 deep"},
       {"fn f0(a) { }\n" + copies("fn f$(a) { f#(a); f#(a) }\n", 50) + "f50(x)", large},
       {"for i in 0..1000000000 { if i == 0 { } }", large},
       {"var l = []\nfor i in range(100000) { l = [l] }", "lists nest more than 32 deep"},
       {"var l = x[0]\nfor i in range(8) { l = [" + copies("l, ", 100) + "] }\nlet y = tensor(l)", large},
       {"var l = [1]\nfor i in range(60) { l = join(l, l) }", "limit of 100000 items"},
       {"let l = range(100000)\nfor i in l { let same = l == l }", large},
       {"let old = x * 2\nvar y = x\nfor i in range(20000) { y = y + x }\nlet loss = sum(y)\nfor i in "
        "range(20000) { let g = grad(loss, old) }",
        large},
       {"var y = x\nfor i in range(100) { y = grad(sum(y * y * x), x) }", large},
       {"fn f() {\n" + copies("let y = x\n", 20'000) + "}\nf()", large}});
}

TEST(HostileSources, HugeTensorsLoopsAndDeclarationsAreRefused) {
  expect_refusals(
      {{"input big: fixed[100000, 100000] from all", "past the limit of 2^32 elements"},
       {"let y = broadcast(x, [4294967296, 4294967296, 4])", "past the limit of 2^32 elements"},
       {"let y = reshape(arange(100000), [-1, 1]) * arange(100000)", "past the limit of 2^32 elements"},
       {"let y = reshape(x, [1, 1, 1, 1, 1, 1, 1, 1, 4])", "9 axes is past the limit of 8"},
       {"for i in 0..100000 { for j in 0..40000 { reveal y = x to all } }",
        "past the limit of 2^32 elements"},
       {"for i in 0..1e15 { }", "passes in all, past the limit of 2^32"},
       {"for i in 0..100000 { for j in 0..100000 { } }", "passes in all, past the limit of 2^32"},
       {copies("for i# in 0..2 {\n", 9) + copies("}\n", 9), "nest more than 8 deep"},
       {copies("for i# in [1] {\n", 33) + copies("}\n", 33), "nest more than 32 deep"},
       {copies("reveal y# = x to all\n", 4097), "limit of 4096 outputs"},
       {copies("input y#: int from all\n", 4096), "limit of 4096 inputs"},
       {"layer f0(a) { param w: fixed = 0 }\n" + copies("fn f$(a) { f#(a); f#(a) }\n", 30) +
            "model net(a) { f30(a) }\nnet(x)",
        "limit of 4096 parameters"},
       {"reveal y = x * 1e300 to all", "no field holds"}});
}

TEST(HostileSources, ImportCyclesAndChainsAreRefused) {
  const Scratch scratch;
  for (int i = 0; i < 40; ++i) {
    write_file(scratch.path() / fmt::format("chain{}.mpcnn", i),
               bytes_of(fmt::format("import \"chain{}.mpcnn\"", i + 1)));
    write_file(scratch.path() / fmt::format("ring{}.mpcnn", i),
               bytes_of(fmt::format("import \"./ring{}.mpcnn\"", (i + 1) % 3)));
  }
  const std::filesystem::path main = scratch.path() / "main.mpcnn";
  EXPECT_THAT(refusal_of("import \"chain0.mpcnn\"", main), HasSubstr("imports nest more than 32 deep"));
  EXPECT_THAT(refusal_of("import \"ring0.mpcnn\"", main), HasSubstr("import each other"));
  EXPECT_THAT(refusal_of("import \"main.mpcnn\"", main), HasSubstr("import each other"));
  EXPECT_THAT(refusal_of("import \".\"", main), HasSubstr("main.mpcnn:1:8: error"));
}

TEST(HostileSources, LongProgramsWithinTheLimitsCompile) {
  const auto result = [](const std::string& body) {
    return run_clear(compile_text(opening + body + "reveal y to all"), {{"x", {1, 2, 3, 4}}}).at("y");
  };
  EXPECT_THAT(result("var y = x\n" + copies("y += 1\n", 5000)), testing::ElementsAre(5001, 5002, 5003, 5004));
  EXPECT_THAT(result("let y = x[0] + sum([" + copies("# % 2, ", 5000) + "])\n"), testing::ElementsAre(2501));
  EXPECT_THAT(result("var y = x[0]\n" + copies("for i# in 0..2 {\n", 8) + "y += 1\n" + copies("}\n", 8)),
              testing::ElementsAre(257));
  EXPECT_THAT(
      result("var t = tensor([0, 1])\nfor i in range(1000) { t += 1 }\nlet y = x[t[0] - 999..t[1] - 999]\n"),
      testing::ElementsAre(2));
  // The scale of each variable rises only after that of the one before it.
  EXPECT_THAT(result(copies("var v# = x[1]\n", 501) + "for i in 0..501 {\n" + copies("v# = v$\n", 500) +
                     "v500 = x[0] / 8\n}\nlet y = v0\n"),
              testing::ElementsAre(0.125));
}

/// Names, numbers and single characters.
std::vector<std::string> pieces_of(std::string_view text) {
  std::vector<std::string> pieces;
  bool in_word = false;
  for (const char c : text) {
    const bool letter = std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '_';
    if (!letter || !in_word) pieces.emplace_back();
    pieces.back() += c;
    in_word = letter;
  }
  return pieces;
}

/// The language's scripts without their comments.
std::vector<std::vector<std::string>> sources_to_damage() {
  std::map<std::filesystem::path, std::string> texts;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(MPCNN_SOURCE_DIR "/tests/language"))
    if (entry.path().extension() == ".mpcnn") texts[entry.path()] = text_of(read_file(entry.path(), 1 << 20));
  std::vector<std::vector<std::string>> sources;
  for (auto& [path, text] : texts) {
    if (text.find("expect error") != std::string::npos) continue;
    for (std::size_t at = 0; (at = text.find("//", at)) != std::string::npos;)
      text.erase(at, text.find('\n', at) - at);
    sources.push_back(pieces_of(text));
  }
  return sources;
}

/// Mostly swaps a number for a number or a name for a name, so that many mutants get past the parser.
void damage(std::vector<std::string>& pieces, std::mt19937& random) {
  static const std::vector<std::string> numbers{"0",          "1",   "2",      "-1",   "7",
                                                "53",         "0.5", "1e-30",  "1e30", "65536",
                                                "4294967296", "[]",  "[1, 2]", "none", "\"a\""};
  const auto any = [&]() -> std::string& { return pieces[random() % pieces.size()]; };
  const auto find = [&](int (*kind)(int)) -> std::string& {
    for (int tries = 0; tries < 100; ++tries)
      if (std::string& piece = any(); !piece.empty() && kind(static_cast<unsigned char>(piece[0])) != 0)
        return piece;
    return any();
  };
  const auto kind = random() % 8;
  std::string& target = kind < 3 ? find(std::isdigit) : kind < 6 ? find(std::isalpha) : any();
  if (kind < 4)
    target = numbers[random() % numbers.size()];
  else if (kind < 6)
    target = find(std::isalpha);
  else
    target = kind == 6 ? any() : std::string(random() % 2, static_cast<char>(random()));
}

TEST(HostileSources, DamagedSourcesCompileOrGetADiagnostic) {
  const char* asked = std::getenv("MPCNN_MUTANTS");
  const int count = asked != nullptr ? std::stoi(asked) : 500;
  const std::vector<std::vector<std::string>> sources = sources_to_damage();
  int compiled = 0;
  for (int seed = 0; seed < count; ++seed) {
    std::mt19937 random(seed);
    std::vector<std::string> pieces = sources[random() % sources.size()];
    for (auto times = 1 + random() % 2; times > 0; --times) damage(pieces, random);
    std::string source;
    for (const std::string& piece : pieces) source += piece;
    try {
      compile("test.mpcnn", source);
      ++compiled;
    } catch (const CompileError& error) {
      EXPECT_THAT(error.what(), HasSubstr("test.mpcnn:")) << source;
    } catch (const std::exception& error) {
      ADD_FAILURE() << error.what() << "\n" << source;
    }
  }
  EXPECT_GT(compiled, count / 20);
}

TEST(HostileSources, BinaryJunkGetsPrintableDiagnostics) {
  for (unsigned seed = 0; seed < 100; ++seed) {
    std::mt19937 random(seed);
    std::string junk = std::array{"", "\xff\xfe", "\xfe\xff", "\xef\xbb\xbf"}[seed % 4];
    for (int i = 0; i < 500; ++i) junk += static_cast<char>(random());
    const std::string refusal = refusal_of(junk);
    EXPECT_THAT(refusal, HasSubstr(": error: "));
    EXPECT_TRUE(std::ranges::none_of(
        refusal, [](char c) { return c != '\n' && static_cast<unsigned char>(c) < ' '; }));
  }
}

}  // namespace
}  // namespace mpcnn
