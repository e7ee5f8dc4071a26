// The speed of the field arithmetic on one core, for each kernel and field. An item is an element, or one
// multiply-add of a matrix product. For example: kernel_benchmark --benchmark_filter=ifma/104

#include <benchmark/benchmark.h>
#include <fmt/core.h>

#include <random>

#include "runtime/field/arithmetic.hpp"

namespace mpcnn {
namespace {

Vector random_vector(const Field& field, std::size_t size) {
  std::mt19937_64 generator(size);
  Bytes bytes(size * field.bytes());
  for (std::uint8_t& byte : bytes) byte = static_cast<std::uint8_t>(generator());
  Vector vector(field, size);
  static_cast<void>(unpack(vector, bytes));
  return vector;
}

struct Operands {
  Operands(const Field& field, std::size_t size)
      : out(random_vector(field, size)),
        a(random_vector(field, size)),
        b(random_vector(field, size)),
        k(a.get(0)),
        bytes(size * field.bytes(), 0x5a),
        reals(size, -1.25) {}

  Vector out;
  Vector a;
  Vector b;
  Element k;
  Bytes bytes;
  std::vector<double> reals;
};

struct Operation {
  const char* name;
  void (*run)(Operands&);
};

constexpr Operation operations[] = {
    {"allocate", [](Operands& x) { x.out = Vector::zeros(x.a.field(), x.a.size()); }},
    {"copy", [](Operands& x) { copy(x.out, x.a); }},
    {"add", [](Operands& x) { add(x.out, x.a, x.b); }},
    {"subtract", [](Operands& x) { subtract(x.out, x.a, x.b); }},
    {"negate", [](Operands& x) { negate(x.out, x.a); }},
    {"multiply", [](Operands& x) { multiply(x.out, x.a, x.b); }},
    {"multiply_add", [](Operands& x) { multiply_add(x.out, x.a, x.b, x.out); }},
    {"multiply_subtract", [](Operands& x) { multiply_subtract(x.out, x.a, x.k, x.b); }},
    {"invert", [](Operands& x) { invert(x.out, x.a); }},
    {"sum", [](Operands& x) { x.k = sum(x.a); }},
    {"dot", [](Operands& x) { x.k = dot(x.a, x.b); }},
    {"extract_bits", [](Operands& x) { extract_bits(x.out, x.a, 16, 88); }},
    {"select", [](Operands& x) { select(x.out, x.a, x.b, x.out); }},
    {"pack", [](Operands& x) { pack(x.bytes, x.a); }},
    {"unpack", [](Operands& x) { benchmark::DoNotOptimize(unpack(x.out, x.bytes)); }},
    {"unpack_add", [](Operands& x) { benchmark::DoNotOptimize(unpack_add(x.out, x.bytes)); }},
    {"encode", [](Operands& x) { encode(x.out, x.reals, 16); }},
    {"decode", [](Operands& x) { decode(x.reals, x.a, 16); }},
    {"extremes", [](Operands& x) { benchmark::DoNotOptimize(extremes(x.a, 16)); }},
};

/// The products of a dense network on batches of 64, and those of two convolutions laid out as matrices.
constexpr MatrixSizes products[] = {
    {64, 784, 128, false, true}, {128, 64, 784, true, false}, {64, 128, 10, false, true},
    {10, 64, 128, true, false},  {64, 10, 128, false, false}, {1, 784, 128, false, true},
    {4, 25, 784, false, false},  {4, 784, 25, false, true},   {12, 100, 100, false, false},
    {12, 100, 100, false, true}, {100, 12, 100, true, false},
};

void time_operation(benchmark::State& state, const Field* field, const Operation& operation) {
  Operands operands(*field, static_cast<std::size_t>(state.range()));
  while (state.KeepRunning()) operation.run(operands);
  state.SetItemsProcessed(state.iterations() * state.range());
}

void time_product(benchmark::State& state, const Field* field, const MatrixSizes& sizes) {
  const Vector left = random_vector(*field, sizes.rows * sizes.inner);
  const Vector right = random_vector(*field, sizes.inner * sizes.columns);
  Vector out = Vector::zeros(*field, sizes.rows * sizes.columns);
  while (state.KeepRunning()) matrix_multiply_add(out, left, right, sizes);
  state.SetItemsProcessed(state.iterations() * static_cast<std::int64_t>(out.size() * sizes.inner));
}

std::string describe(std::size_t rows, std::size_t columns, bool transposed) {
  return transposed ? fmt::format("[{},{}]T", columns, rows) : fmt::format("[{},{}]", rows, columns);
}

void register_benchmarks(const Field& field) {
  const std::string prefix = fmt::format("{}/{}/", kernel_name(field.kernel()), field.bits());
  for (const Operation& operation : operations) {
    // One size fits in the first-level cache, and the other is a layer's weights.
    benchmark::RegisterBenchmark((prefix + operation.name).c_str(), time_operation, &field, operation)
        ->Arg(512)
        ->Arg(128 * 784);
  }
  for (const MatrixSizes& sizes : products) {
    const std::string name = prefix + "matrix/" + describe(sizes.rows, sizes.inner, sizes.left_transposed) +
                             "x" + describe(sizes.inner, sizes.columns, sizes.right_transposed);
    benchmark::RegisterBenchmark(name.c_str(), time_product, &field, sizes);
  }
}

}  // namespace
}  // namespace mpcnn

int main(int argc, char** argv) {
  benchmark::Initialize(&argc, argv);
  if (benchmark::ReportUnrecognizedArguments(argc, argv)) return 2;
  for (const mpcnn::Kernel kernel : mpcnn::available_kernels()) {
    for (const int bits : {104, 208}) mpcnn::register_benchmarks(mpcnn::Field::of(bits, kernel));
  }
  benchmark::RunSpecifiedBenchmarks();
  benchmark::Shutdown();
}
