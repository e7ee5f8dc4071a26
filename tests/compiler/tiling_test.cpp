#include <gmock/gmock.h>

#include <random>

#include "tests/support/harness.hpp"
#include "vm/bytecode/requirements.hpp"

namespace mpcnn {
namespace {

constexpr int tiled_rows = 11;

Program with_model(const std::string& body, std::int64_t tile_elements,
                   const std::string& result = "net(x)") {
  return compile_text(fmt::format(R"(import nn
parties 2
precision(rounding = "exact")
input x: fixed[{}, 2, 6, 6] from party 0
model net(x) {{ {} }}
reveal y = {} to all)",
                                  tiled_rows, body, result),
                      {.tile_elements = tile_elements});
}

Tensors images_to_tile() {
  std::mt19937 random(5);
  std::vector<double> x(tiled_rows * 72);
  for (double& value : x) value = std::uniform_real_distribution(-2.0, 2.0)(random);
  return {{"x", x}};
}

bool is_tiled(const Program& program) {
  return std::ranges::count(program.code, Opcode::loop, &Instruction::opcode) > 0;
}

void expect_same_when_tiled(const std::string& body, bool tiles, const std::string& result = "net(x)") {
  SCOPED_TRACE(body);
  const Program whole = with_model(body, max_elements, result), tiled = with_model(body, 200, result);
  EXPECT_FALSE(is_tiled(whole));
  EXPECT_EQ(is_tiled(tiled), tiles);
  EXPECT_THAT(run_secure(tiled, images_to_tile())["y"],
              testing::Pointwise(testing::DoubleNear(1e-4), run_clear(whole, images_to_tile())["y"]));
}

TEST(Tiling, ModelsThatTreatEachRowAloneRunInGroupsOfRows) {
  for (const char* body : {
           "return x / 4 |> flatten() |> dense(9) |> relu() |> dense(2)",
           "return x |> conv2d(3, kernel = 3, padding = 1) |> relu() |> max_pool(2) |> flatten() |> dense(2)",
           "return x |> conv2d(2, kernel = 1) |> batch_norm() |> max_pool(3, stride = 2) |> avg_pool(2)",
           "return max(flatten(x * x), axis = 1)",
           "return sum(concat([x * x, x[.., 0..1] + 1], axis = 1), axis = [2, 3])",
           "return sum(transpose(x * x, [1, 0, 3, 2]), axis = 0)[.., 2]",
       })
    expect_same_when_tiled(body, true);
}

TEST(Tiling, ModelsThatMixRowsStayWhole) {
  for (const char* body : {
           "return sum(flatten(x * x) - sum(flatten(x), axis = 0), axis = 1)",
           "return sum(flatten(x * x) * reshape(arange(len(x)), [-1, 1]), axis = 1)",
           "return flatten(x * x) @ transpose(flatten(x))",
           "return sum(flatten(concat([x[1..], x[..1]]) * x), axis = 1)",
           "return sum(reshape(x * x, [-1, len(x)]), axis = 0)",
           "return transpose(flatten(x * x)[.., 0..3])",
       })
    expect_same_when_tiled(body, false);
}

TEST(Tiling, AGradientGoesThroughTheWholeComputation) {
  expect_same_when_tiled("return x |> flatten() |> dense(2) |> relu()", false, "grad(sum(net(x) ** 2), x)");
}

TEST(Tiling, MemoryGrowsOnlyWithTheInputs) {
  const auto memory = [](int rows) {
    const Program program = compile_text(fmt::format(R"(import nn
parties 2
input x: fixed[{}, 4] from party 0
model net(x) {{ return x |> dense(1000) |> relu() |> dense(1) }}
reveal y = sum(net(x)) to all)",
                                                     rows));
    return requirements_of(program).memory[0];
  };
  EXPECT_LT(memory(100'000), memory(10'000) * 3 / 2);
}

}  // namespace
}  // namespace mpcnn
