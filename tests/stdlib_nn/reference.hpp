#pragma once

#include <functional>
#include <random>
#include <string>
#include <vector>

#include "tests/support/harness.hpp"

/// What PyTorch computes, in plain loops over doubles, and the helpers that the tests of `nn` share.
namespace mpcnn::reference {

using Values = std::vector<double>;

/// Seeded values from `low` to `high`, on a grid that every tested precision holds exactly.
Values draw(std::size_t count, double low, double high, unsigned seed, double step = 1.0 / 256);
Values draw_classes(std::size_t count, int classes, unsigned seed);
Values one_hot(const Values& indices, std::size_t classes);
Values each(Values x, const std::function<double(double)>& function);

/// The gradient of `function` at `x`, by central differences.
Values slopes(const std::function<double(const Values&)>& function, Values x, double step = 1e-5);

struct Images {
  int batch, channels, height, width;
};

struct Window {
  int height, width, stride_down, stride_across, pad_down = 0, pad_across = 0;
};

Values dense(const Values& x, const Values& weight, const Values& bias);
Values conv2d(const Values& x, const Images& images, const Window& window, const Values& weight,
              const Values& bias);
Values max_pool(const Values& x, const Images& images, const Window& window);
Values avg_pool(const Values& x, const Images& images, const Window& window);

/// Says which of some groups an element belongs to, by its position.
using Grouping = std::function<std::size_t(std::size_t)>;

struct Moments {
  Values mean, variance;
};

/// The variance divides by the size of a group.
Moments moments(const Values& x, std::size_t groups, const Grouping& group);
Values normalize(Values x, const Moments& moments, const Grouping& group, double eps = 1e-5);
Values scale_and_shift(Values x, const Values& weight, const Values& bias, const Grouping& group);

double relu(double x);
double sigmoid(double x);
Values log_softmax(Values x, std::size_t classes);
Values softmax(const Values& x, std::size_t classes);

double mse(const Values& a, const Values& b);
double cross_entropy(const Values& logits, const Values& labels, std::size_t classes);
double binary_cross_entropy(const Values& logits, const Values& labels);
double relu_loss(const Values& z, const Values& labels, std::size_t rows);

/// Changes weights in place, from their gradient, in an epoch.
using Optimizer = std::function<void(Values& weights, const Values& gradient, double epoch)>;
using Rate = std::function<double(double epoch)>;

Optimizer sgd(const Rate& rate, double momentum = 0, double weight_decay = 0, bool nesterov = false);
Optimizer adam(const Rate& rate, double beta1 = 0.9, double beta2 = 0.999, double eps = 1e-8,
               double weight_decay = 0);

/// Compiles `body` below `import nn`.
Program compile_nn(const std::string& body, int parties = 2);
/// The message with which the compiler refuses `body`, or nothing if it does not.
std::string refusal(const std::string& body);
/// Each value must be within `tolerance` times the greater of 1 and the expected magnitude.
void expect_close(const Values& actual, const Values& expected, double tolerance, const std::string& what);

}  // namespace mpcnn::reference
