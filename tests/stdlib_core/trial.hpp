#pragma once

#include <fmt/format.h>
#include <gmock/gmock.h>

#include "tests/stdlib_core/reference.hpp"
#include "tests/support/harness.hpp"
#include "vm/bytecode/requirements.hpp"

namespace mpcnn::reference {

/// A precision, and the numbers of parties that run each test in it.
struct Setting {
  const char* name = "";
  const char* precision = "";
  int integer = 16, fraction = 16, field_bits = 104;
  std::vector<int> parties;

  /// The last bit, and the greatest value.
  double unit() const { return std::ldexp(1, -fraction); }
  double limit() const { return std::ldexp(1, integer - 1) - std::ldexp(1, -std::min(fraction, 40)); }
  /// The two relative errors of docs/library.md: that of the field, and that of a mantissa.
  double delta() const { return field_bits == 104 ? 0x1p-27 : 0x1p-49; }
  double epsilon() const { return std::max(unit() / 8, delta()); }
};

inline void PrintTo(const Setting& setting, std::ostream* out) { *out << setting.name; }

inline Setting usual() { return {"usual", "", 16, 16, 104, {2, 3, 5}}; }

inline Setting paper() { return {"paper", "integer = 12, fraction = 52, security = 80", 12, 52, 208, {2}}; }

inline std::vector<Setting> settings() {
  return {usual(),
          {"exact", R"(rounding = "exact")", 16, 16, 104, {3}},
          paper(),
          {"coarse", "fraction = 10", 16, 10, 104, {3}}};
}

/// A result may differ from y by absolute + relative |y|.
struct Tolerance {
  double absolute = 0, relative = 0;
};

/// A program that is put together from inputs and from expressions with their right values.
class Trial {
 public:
  explicit Trial(Setting setting) : setting_(std::move(setting)) {}

  /// Returns the values as the program sees them. `range` is as in "in [0, 9]", and makes them ints.
  Array input(const std::string& name, const Array& values, const std::string& range = "") {
    Array held = on_grid(values, setting_.fraction);
    line(fmt::format("input {}: {}{} {} from party {}", name, range.empty() ? "fixed" : "int",
                     to_string(held.shape), range, inputs_.size() % 2));
    inputs_[name] = held.values;
    return held;
  }

  void line(const std::string& text) { source_ += text + "\n"; }

  void expect(const std::string& expression, const Array& right, Tolerance tolerance = {}) {
    line(fmt::format("reveal result_{} = {} to all", cases_.size(), expression));
    cases_.push_back({expression, right, tolerance});
  }

  Program program(int parties = 2) const {
    return compile_text(fmt::format("parties {}\nprecision({})\n{}", parties, setting_.precision, source_));
  }

  Tensors results() const { return run_clear(program(), inputs_); }

  void run_in_the_clear() const {
    const Program compiled = program();
    check(compiled, run_clear(compiled, inputs_), "in the clear");
  }

  /// In the clear, and under MPC with each of the setting's numbers of parties.
  void run() const {
    for (const int parties : setting_.parties) {
      const Program compiled = program(parties);
      if (parties == setting_.parties[0]) check(compiled, run_clear(compiled, inputs_), "in the clear");
      check(compiled, run_secure(compiled, inputs_), fmt::format("with {} parties", parties));
    }
  }

  /// The message with which it fails to compile or to run in the clear.
  std::string failure() const {
    try {
      results();
    } catch (const std::exception& error) {
      return error.what();
    }
    return "no failure";
  }

 private:
  struct Case {
    std::string expression;
    Array right;
    Tolerance tolerance;
  };

  void check(const Program& compiled, const Tensors& found, const std::string& how) const {
    EXPECT_EQ(compiled.field_bits, setting_.field_bits);
    for (std::size_t i = 0; i < cases_.size(); ++i) {
      const auto& [expression, right, tolerance] = cases_[i];
      ASSERT_EQ(compiled.outputs[i].shape, right.shape) << expression;
      const Values& values = found.at(fmt::format("result_{}", i));
      for (std::size_t k = 0; k < values.size(); ++k) {
        const double y = right.values[k], allowed = tolerance.absolute + tolerance.relative * std::abs(y);
        if (std::abs(values[k] - y) <= allowed) continue;
        ADD_FAILURE() << fmt::format("{} {}: element {} is {}, and should be {} to within {}", expression,
                                     how, k, values[k], y, allowed);
        break;
      }
    }
  }

  Setting setting_;
  std::string source_;
  Tensors inputs_;
  std::vector<Case> cases_;
};

/// The message for an expression of x, a secret [2, 3].
inline std::string refusal_of(const std::string& expression) {
  Trial trial(usual());
  trial.input("x", {{2, 3}, {1, 2, 3, 4, 5, 30000}});
  trial.expect(expression, {});
  return trial.failure();
}

/// What an expression of x adds to the cost of revealing x, a secret of this type.
struct Cost {
  std::int64_t rounds = 0, bytes = 0;
};

inline Cost cost_of(const std::string& expression, const std::string& type) {
  const auto needs = [&](const std::string& shown) {
    return requirements_of(compile_text(
        fmt::format("parties 2\ninput x: {} from party 0\nreveal y = {} to all\n", type, shown)));
  };
  const Requirements with = needs(expression), without = needs("x");
  return {with.rounds - without.rounds, with.bytes_sent[1] - without.bytes_sent[1]};
}

}  // namespace mpcnn::reference
