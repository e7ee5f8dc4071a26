// Runs each script in the folders beside this file, in the clear and under MPC. Its comments say how:
//
//   // input x: 1 2 3              the rows of all parties; classes are one-hot
//   // set rows: 3                 like --set
//   // parties: 5                  like --parties
//   // tolerance: 1e-9             the default is 1e-3
//   // expect: y[2, 2] = 1 2 3 4   an output, with its shape unless it is one number
//   // expect range v: -1 4        what simulate --ranges lists
//   // expect field: 208           the default is 104
//   // expect loops: 1             how many loops the bytecode has
//   // expect error at 7: TEXT     in this line and that column; "..." in TEXT stands for anything
//   // expect warning at 7: TEXT
//   // expect fault: TEXT          simulate stops in this line
//
// Every output, error and warning must be expected. Files whose names start with _ are only imported.

#include <gtest/gtest.h>

#include <algorithm>
#include <sstream>

#include "runtime/base/files.hpp"
#include "tests/support/harness.hpp"

namespace mpcnn {
namespace {

const std::filesystem::path scripts_folder = MPCNN_SOURCE_DIR "/tests/language";

struct Message {
  std::string place, text;
};

struct Script {
  /// Without the comments above, which messages would quote.
  std::string source;
  CompileOptions options;
  Tensors inputs, outputs, ranges;
  double tolerance = 1e-3;
  int field = 104, loops = -1;
  std::vector<Message> diagnostics, faults;
};

std::vector<double> numbers_in(const std::string& text) {
  std::istringstream words(text);
  std::vector<double> numbers;
  for (double number = 0; words >> number;) numbers.push_back(number);
  return numbers;
}

/// Returns whether the comment was meant for the runner.
bool read_comment(Script& script, const std::string& comment, int line) {
  const std::size_t colon = comment.find(": ");
  if (colon == std::string::npos) return false;
  const std::string head = comment.substr(0, colon), rest = comment.substr(colon + 2);
  const std::string last = head.substr(head.rfind(' ') + 1);
  if (head == "input " + last)
    script.inputs[last] = numbers_in(rest);
  else if (head == "set " + last)
    script.options.settings[last] = rest;
  else if (head == "parties")
    script.options.parties = std::stoi(rest);
  else if (head == "tolerance")
    script.tolerance = std::stod(rest);
  else if (head == "expect")
    script.outputs[rest.substr(0, rest.find(" = "))] = numbers_in(rest.substr(rest.find('=') + 1));
  else if (head == "expect range " + last)
    script.ranges[last] = numbers_in(rest);
  else if (head == "expect field")
    script.field = std::stoi(rest);
  else if (head == "expect loops")
    script.loops = std::stoi(rest);
  else if (head == "expect error at " + last)
    script.diagnostics.push_back({fmt::format(":{}:{}: error: ", line, last), rest});
  else if (head == "expect warning at " + last)
    script.diagnostics.push_back({fmt::format(":{}:{}: warning: ", line, last), rest});
  else if (head == "expect fault")
    script.faults.push_back({fmt::format(":{}: error: ", line), rest});
  else {
    EXPECT_FALSE(head.starts_with("expect")) << "unknown comment: " << comment;
    return false;
  }
  return true;
}

Script read_script(const std::filesystem::path& path) {
  Script script;
  std::istringstream lines{std::string(text_of(read_file(path, 1 << 20)))};
  std::string line;
  for (int number = 1; std::getline(lines, line); ++number) {
    const std::size_t comment = line.rfind("// ");
    if (comment != std::string::npos && read_comment(script, line.substr(comment + 3), number))
      line.resize(comment == 0 ? 0 : line.find_last_not_of(' ', comment - 1) + 1);
    script.source += line + "\n";
  }
  script.options.watch_variables = !script.ranges.empty();
  return script;
}

bool matches(std::string_view text, std::string_view pattern) {
  const std::size_t gap = pattern.find("..."), found = text.find(pattern.substr(0, gap));
  return found != std::string_view::npos &&
         (gap == std::string_view::npos || matches(text.substr(found + gap), pattern.substr(gap + 3)));
}

void expect_messages(const std::string& printed, const std::vector<Message>& expected) {
  std::vector<std::string> messages;
  std::istringstream lines(printed);
  for (std::string line; std::getline(lines, line);) {
    if (!line.starts_with(' ')) messages.emplace_back();
    messages.back() += line + "\n";
  }
  ASSERT_EQ(messages.size(), expected.size()) << printed;
  for (std::size_t i = 0; i < messages.size(); ++i)
    EXPECT_TRUE(matches(messages[i], expected[i].place + "..." + expected[i].text))
        << "expected " << expected[i].place << expected[i].text << "\n"
        << messages[i];
}

void expect_near(const std::vector<double>& values, const std::vector<double>& expected, double tolerance) {
  ASSERT_EQ(values.size(), expected.size());
  for (std::size_t i = 0; i < values.size(); ++i)
    EXPECT_NEAR(values[i], expected[i], tolerance) << "element " << i;
}

void expect_outputs(const Script& script, const Program& program, const Tensors& outputs) {
  EXPECT_EQ(outputs.size(), script.outputs.size());
  for (const OutputDeclaration& output : program.outputs) {
    const std::string name = output.model.empty() ? output.name : output.model + "." + output.name;
    const std::string title = output.shape.empty() ? name : name + to_string(output.shape);
    SCOPED_TRACE(title);
    ASSERT_TRUE(script.outputs.contains(title));
    expect_near(outputs.at(name), script.outputs.at(title), script.tolerance);
  }
}

/// Party 0 brings all the inputs of a script that expects ranges.
void expect_ranges(const Script& script, const Program& program) {
  std::vector<std::vector<InputRows>> rows(static_cast<std::size_t>(program.parties));
  for (const InputDeclaration& input : program.inputs)
    for (int party = 0; party < program.parties; ++party)
      rows[party].emplace_back(party == 0 ? script.inputs.at(input.name) : std::vector<double>{});
  const Outcome outcome = simulate(program, std::move(rows));
  EXPECT_EQ(outcome.ranges.size(), script.ranges.size());
  for (const auto& [name, seen] : outcome.ranges) {
    SCOPED_TRACE(name);
    ASSERT_TRUE(script.ranges.contains(name));
    expect_near({seen.low, seen.high}, script.ranges.at(name), script.tolerance);
  }
}

std::vector<std::string> script_names() {
  std::vector<std::string> names;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(scripts_folder))
    if (entry.path().extension() == ".mpcnn" && !entry.path().filename().string().starts_with('_'))
      names.push_back(entry.path().lexically_relative(scripts_folder).string());
  std::ranges::sort(names);
  return names;
}

std::string test_name(const testing::TestParamInfo<std::string>& script) {
  std::string name = script.param.substr(0, script.param.find('.'));
  std::ranges::replace(name, '/', '_');
  return name;
}

class Language : public testing::TestWithParam<std::string> {};

TEST_P(Language, Script) {
  const std::filesystem::path path = scripts_folder / GetParam();
  const Script script = read_script(path);
  Compiled compiled;
  try {
    compiled = compile(path, script.source, script.options);
  } catch (const CompileError& error) {
    return expect_messages(error.what(), script.diagnostics);
  }
  expect_messages(compiled.warnings, script.diagnostics);
  const Program& program = compiled.program;
  EXPECT_EQ(program.field_bits, script.field);
  if (script.loops >= 0) {
    EXPECT_EQ(std::ranges::count(program.code, Opcode::loop, &Instruction::opcode), script.loops);
  }

  Tensors outputs;
  try {
    outputs = run_clear(program, script.inputs);
  } catch (const Error& error) {
    return expect_messages(error.what(), script.faults);
  }
  ASSERT_TRUE(script.faults.empty()) << "the run did not stop";
  expect_outputs(script, program, outputs);
  if (!script.ranges.empty()) expect_ranges(script, program);
  SCOPED_TRACE("under MPC");
  expect_outputs(script, program, run_secure(program, script.inputs));
}

INSTANTIATE_TEST_SUITE_P(Scripts, Language, testing::ValuesIn(script_names()), test_name);

}  // namespace
}  // namespace mpcnn
