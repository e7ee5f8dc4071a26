// Random programs against reference.hpp, and in the clear against MPC. MPCNN_SEEDS=FIRST-LAST tries others.

#include <gtest/gtest.h>

#include <cstdlib>
#include <random>

#include "tests/compiler/reference.hpp"
#include "tests/support/harness.hpp"

namespace mpcnn {
namespace {

using reference::elements;
using reference::Number;
using reference::Tensor;

struct Machine : reference::Arithmetic {
  std::map<std::string, Tensor> variables;
  std::map<std::string, std::vector<Number>> outputs;
};

/// A piece of source, with what it does.
struct Term {
  std::string text;
  std::function<Tensor(Machine&)> run;
};

struct Step {
  std::string text;
  std::function<void(Machine&)> run;
};

Tensor filled(const Number& number) {
  Tensor out;
  out.fill(number);
  return out;
}

/// Element i of the result is rule(machine, the operands' values, i).
using Rule = std::function<Number(Machine&, const std::vector<Tensor>&, std::size_t)>;

Term combined(std::string text, const std::vector<Term>& operands, const Rule& rule) {
  return {std::move(text), [=](Machine& machine) {
            std::vector<Tensor> values;
            values.reserve(operands.size());
            for (const Term& operand : operands) values.push_back(operand.run(machine));
            Tensor out;
            for (std::size_t i = 0; i < elements; ++i) out[i] = rule(machine, values, i);
            return out;
          }};
}

std::string whole(const Term& term) { return fmt::format("broadcast({}, [2, 3])", term.text); }

class Generator {
 public:
  explicit Generator(unsigned seed) : random_(seed) {}

  std::string source;
  Tensors inputs;
  Machine machine;

  void generate(bool exact) {
    const int fraction = std::array{16, 16, 16, 10, 52}[below(5)];
    machine.step = std::ldexp(1, -std::min(fraction, 40));
    source = fmt::format("parties {}\nprecision(integer = {}, fraction = {}, rounding = \"{}\")\n",
                         2 + below(2), fraction == 52 ? 12 : 16, fraction, exact ? "exact" : "stochastic");
    add_input("x", "fixed", 0.25);
    add_input("y", "fixed", 0.125);
    add_input("n", "int", 1);
    for (std::size_t i = 0; i < elements; ++i)
      machine.variables["x"][i].slopes[i] = machine.variables["x"][i].steepness[i] = 1;
    for (const char* name : {"a", "b", "c"}) {
      emit(assignment("var ", name, static_cast<int>(below(3))));
      names_.emplace_back(name);
    }
    for (std::size_t count = 1 + below(3); count > 0; --count) emit(statement(2));
    for (const char* name : {"a", "b", "c"}) emit(reveal(variable(name)));
    if (below(2) == 0) emit(gradient());
  }

 private:
  std::size_t below(std::size_t count) { return random_() % count; }

  void emit(const Step& step) {
    source += step.text;
    step.run(machine);
  }

  void add_input(const std::string& name, const char* type, double grid) {
    source += fmt::format("input {}: {}[2, 3] {}from party {}\n", name, type,
                          below(2) == 0 ? "in [-4, 4] " : "", below(2));
    for (Number& number : machine.variables[name]) {
      number.value = grid * static_cast<double>(below(static_cast<std::size_t>(8 / grid) + 1)) - 4;
      inputs[name].push_back(number.value);
    }
    names_.push_back(name);
  }

  static Term variable(const std::string& name) {
    return {name, [=](Machine& m) { return m.variables.at(name); }};
  }

  Term constant() {
    const double value =
        std::array{0.0, 1.0, -1.0, 2.0, 3.0, 0.5, -0.25, 0.1, -1.7, 0.003, 100.0, 0x1p-12}[below(12)];
    return {fmt::format("({})", value), [=](Machine& m) { return filled(m.finished({value})); }};
  }

  Term leaf() {
    const std::size_t kind = below(10);
    if (kind == 0)
      return combined("reshape(arange(6), [2, 3])", {},
                      [](Machine&, const auto&, std::size_t i) { return Number{static_cast<double>(i)}; });
    if (kind == 1)
      return combined("[0.5, -2, 0]", {}, [](Machine&, const auto&, std::size_t i) {
        return Number{std::array{0.5, -2.0, 0.0}[i % 3]};
      });
    if (kind < 4) return constant();
    return variable(names_[below(names_.size())]);
  }

  Term comparison(const Term& a, const Term& b) {
    const std::size_t which = below(6);
    return combined(fmt::format("(tensor({}) {} {})", a.text,
                                std::array{"<", "<=", ">", ">=", "==", "!="}[which], b.text),
                    {a, b}, [=](Machine& m, const std::vector<Tensor>& v, std::size_t i) {
                      const int sign = m.compare(v[0][i], v[1][i]);
                      const std::array holds{sign<0, sign <= 0, sign> 0, sign >= 0, sign == 0, sign != 0};
                      return Number{holds[which] ? 1.0 : 0.0};
                    });
  }

  Term movement(const Term& a, const Term& b) {
    const auto picking = [&](std::string text, std::array<std::size_t, elements> places) {
      return combined(std::move(text), {a, b}, [=](Machine&, const std::vector<Tensor>& v, std::size_t i) {
        return v[places[i] / elements][places[i] % elements];
      });
    };
    switch (below(6)) {
      case 0:
        return picking(fmt::format("reshape(transpose({}), [2, 3])", whole(a)), {0, 3, 1, 4, 2, 5});
      case 1:
        return picking(fmt::format("concat([{}[.., 1..], {}[.., ..1]], axis = 1)", whole(a), whole(b)),
                       {1, 2, 6, 4, 5, 9});
      case 2:
        return picking(fmt::format("{}[.., [2, 2, -3]]", whole(a)), {2, 2, 0, 5, 5, 3});
      case 3:
        return picking(fmt::format("{}[1, 0]", whole(a)), {3, 3, 3, 3, 3, 3});
      case 4:
        return picking(fmt::format("tensor([{}[1], {}[0]])", whole(a), whole(b)), {3, 4, 5, 6, 7, 8});
      default:
        break;
    }
    if (counters_.empty()) return picking(whole(a) + "[-1]", {3, 4, 5, 3, 4, 5});
    const std::string counter = counters_[below(counters_.size())];
    return combined(fmt::format("{}[{} % 2]", whole(a), counter), {a, variable(counter)},
                    [](Machine&, const std::vector<Tensor>& v, std::size_t i) {
                      return v[0][static_cast<std::size_t>(v[1][0].value) % 2 * 3 + i % 3];
                    });
  }

  Term reduction(const Term& a, const Term& b) {
    using Values = const std::vector<Tensor>&;
    if (below(2) == 0)
      return combined(
          fmt::format("sum({}, axis = 0)", whole(a)), {a},
          [](Machine& m, Values v, std::size_t i) { return m.add(v[0][i % 3], v[0][i % 3 + 3]); });
    // Both give a [2, 2] product, of which the columns 0, 1 and 1 are kept.
    const bool turned = below(2) == 0;
    const std::string right =
        fmt::format(fmt::runtime(turned ? "transpose({})" : "reshape({}, [3, 2])"), whole(b));
    return combined(fmt::format("({} @ {})[.., [0, 1, 1]]", whole(a), right), {a, b},
                    [=](Machine& m, Values v, std::size_t i) {
                      const std::size_t column = std::min<std::size_t>(i % 3, 1);
                      Number total;
                      for (std::size_t k = 0; k < 3; ++k)
                        total = m.add(total, m.multiply(v[0][i / 3 * 3 + k],
                                                        v[1][turned ? column * 3 + k : k * 2 + column]));
                      return total;
                    });
  }

  Term division(const Term& a) {
    const bool moves = !counters_.empty() && below(2) == 0;
    const double offset = std::array{3.0, 4.0, 0.3, 255.0, -7.5}[below(5)];
    const Term count = moves ? variable(counters_.back()) : Term{"0", [](Machine&) { return Tensor{}; }};
    return combined(fmt::format("({} / ({} + {}))", a.text, count.text, offset), {a, count},
                    [=](Machine& m, const std::vector<Tensor>& v, std::size_t i) {
                      return m.divide(v[0][i], v[1][i].value + offset);
                    });
  }

  Term term(int depth) {
    using Values = const std::vector<Tensor>&;
    if (depth <= 0) return leaf();
    const Term a = term(depth - 1), b = term(depth - 1 - static_cast<int>(below(2)));
    const auto infix = [&](const char* sign,
                           Number (reference::Arithmetic::*operation)(const Number&, const Number&)) {
      return combined(fmt::format("({} {} {})", a.text, sign, b.text), {a, b},
                      [=](Machine& m, Values v, std::size_t i) { return (m.*operation)(v[0][i], v[1][i]); });
    };
    switch (below(16)) {
      case 0:
      case 1:
        return infix("+", &Machine::add);
      case 2:
        return infix("-", &Machine::subtract);
      case 3:
      case 4:
      case 5:
        return infix("*", &Machine::multiply);
      case 6:
        return division(a);
      case 7:
        return comparison(a, b);
      case 8: {
        const Term other = leaf(), condition = below(4) == 0 ? other : comparison(a, other);
        return combined(
            fmt::format("where({}, {}, {})", condition.text, a.text, b.text), {condition, a, b},
            [](Machine& m, Values v, std::size_t i) { return m.where(v[0][i], v[1][i], v[2][i]); });
      }
      case 9:
        return combined(fmt::format("floor({})", a.text), {a},
                        [](Machine& m, Values v, std::size_t i) { return m.floor(v[0][i]); });
      case 10:
        return combined(fmt::format("(-{})", a.text), {a},
                        [](Machine& m, Values v, std::size_t i) { return m.subtract({}, v[0][i]); });
      case 11:
        return reduction(a, b);
      case 12:
        return combined(fmt::format("({0} * (tensor({0}) > 0))", a.text), {a},
                        [](Machine& m, Values v, std::size_t i) {
                          return m.multiply(v[0][i], {m.compare(v[0][i], {}) > 0 ? 1.0 : 0.0});
                        });
      case 13:
        return combined(fmt::format("assume({}, -15.99, 15.99)", a.text), {a},
                        [](Machine& m, Values v, std::size_t i) {
                          if (std::abs(v[0][i].value) + v[0][i].error > 15.99) m.peak = INFINITY;
                          return v[0][i];
                        });
      default:
        return movement(a, b);
    }
  }

  Step assignment(const char* keyword, const std::string& name, int depth) {
    const Term value = term(depth);
    return {fmt::format("{}{} = {}\n", keyword, name, whole(value)),
            [=](Machine& m) { m.variables[name] = value.run(m); }};
  }

  Step reveal(const Term& value) {
    const std::string name = fmt::format("out{}", outputs_++);
    return {fmt::format("reveal {} = {} to all\n", name, whole(value)), [=](Machine& m) {
              for (const Number& number : value.run(m)) m.outputs[name].push_back(number);
            }};
  }

  Step gradient() {
    const Term value = term(2);
    return {fmt::format("reveal slope = grad(sum({}), x) to all\n", whole(value)), [=](Machine& m) {
              const Tensor terms = value.run(m);
              for (std::size_t i = 0; i < elements; ++i) {
                Number& slope = m.outputs["slope"].emplace_back();
                for (const Number& number : terms) {
                  slope.value += number.slopes[i];
                  slope.error += number.steepness[i] * (m.worst_error + m.step);
                }
              }
            }};
  }

  Step block(int depth) {
    std::string text = "{\n";
    std::vector<Step> steps;
    for (std::size_t count = 1 + below(3); count > 0; --count)
      text += steps.emplace_back(statement(depth)).text;
    return {text + "}\n", [=](Machine& m) {
              for (const Step& step : steps) step.run(m);
            }};
  }

  Step loop(int depth) {
    const std::string counter = fmt::format("i{}", counters_.size());
    const std::size_t first = below(2), end = first + 2 + below(3);
    counters_.push_back(counter);
    names_.push_back(counter);
    const Step body = block(depth - 1);
    counters_.pop_back();
    names_.pop_back();
    return {fmt::format("for {} in {}..{} {}", counter, first, end, body.text), [=](Machine& m) {
              for (std::size_t i = first; i < end; ++i) {
                m.variables[counter] = filled({static_cast<double>(i)});
                body.run(m);
              }
            }};
  }

  Step statement(int depth) {
    const std::size_t kind = below(12);
    if (depth > 0 && kind < 5) return loop(depth);
    if (depth > 0 && kind == 5) {
      const Step body = block(depth - 1);
      if (counters_.empty()) return {"with precision(integer = 22) " + body.text, body.run};
      const std::string counter = counters_.back();
      return {fmt::format("if {} == 1 {}", counter, body.text), [=](Machine& m) {
                if (m.variables[counter][0].value == 1) body.run(m);
              }};
    }
    if (kind == 6) return reveal(term(1));
    const std::string name(1, "abc"[below(3)]);
    return assignment("", name, static_cast<int>(below(4)));
  }

  std::mt19937 random_;
  std::vector<std::string> names_, counters_;
  int outputs_ = 0;
};

std::pair<unsigned, unsigned> seeds_or(unsigned count) {
  const char* chosen = std::getenv("MPCNN_SEEDS");
  if (chosen == nullptr) return {0, count - 1};
  const std::string text = chosen;
  return {std::stoul(text), std::stoul(text.substr(text.find('-') + 1))};
}

/// Nothing if it overflows, which only a program with large values may.
std::optional<Tensors> run_unless_overflow(const Generator& made, const Program& program) {
  try {
    return run_clear(program, made.inputs);
  } catch (const Error& error) {
    EXPECT_NE(std::string(error.what()).find("overflow"), std::string::npos) << error.what();
    EXPECT_TRUE(made.machine.ambiguous || made.machine.peak > 1000) << error.what();
    return std::nullopt;
  }
}

TEST(RandomPrograms, AgreeWithDoubles) {
  const auto [first, last] = seeds_or(600);
  unsigned compared = 0;
  for (unsigned seed = first; seed <= last && !HasFailure(); ++seed) {
    Generator made(seed);
    made.generate(seed % 4 == 0);
    SCOPED_TRACE(fmt::format("seed {}\n{}", seed, made.source));
    Program program;
    ASSERT_NO_THROW(program = compile_text(made.source));
    const std::optional<Tensors> outputs = run_unless_overflow(made, program);
    if (!outputs || made.machine.ambiguous) continue;
    ++compared;
    for (const auto& [name, expected] : made.machine.outputs) {
      ASSERT_EQ(outputs->at(name).size(), expected.size()) << name;
      for (std::size_t i = 0; i < expected.size(); ++i)
        ASSERT_NEAR(outputs->at(name)[i], expected[i].value, expected[i].error) << name << ", element " << i;
    }
  }
  EXPECT_GE(compared, (last - first) / 2);
}

TEST(RandomPrograms, GiveTheSameBitsUnderMpcWithExactRounding) {
  const auto [first, last] = seeds_or(100);
  unsigned compared = 0;
  for (unsigned seed = first; seed <= last && !HasFailure(); ++seed) {
    Generator made(seed);
    made.generate(true);
    SCOPED_TRACE(fmt::format("seed {}\n{}", seed, made.source));
    const Program program = compile_text(made.source);
    if (const std::optional<Tensors> outputs = run_unless_overflow(made, program)) {
      ++compared;
      EXPECT_EQ(run_secure(program, made.inputs), *outputs);
    }
  }
  EXPECT_GE(compared, (last - first) / 2);
}

}  // namespace
}  // namespace mpcnn
