#include "tests/stdlib_nn/reference.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace mpcnn::reference {
namespace {

/// A pixel that a window covers, with its place in the window.
struct Covered {
  double value;
  int place;
};

/// For each position of the window on one channel of one image, the pixels under it, without the padding.
std::vector<std::vector<Covered>> cover(const Values& x, const Images& images, const Window& window,
                                        int plane) {
  std::vector<std::vector<Covered>> all;
  for (int top = -window.pad_down; top + window.height <= images.height + window.pad_down;
       top += window.stride_down)
    for (int left = -window.pad_across; left + window.width <= images.width + window.pad_across;
         left += window.stride_across) {
      std::vector<Covered>& pixels = all.emplace_back();
      for (int place = 0; place < window.height * window.width; ++place) {
        const int row = top + place / window.width, column = left + place % window.width;
        if (row >= 0 && row < images.height && column >= 0 && column < images.width)
          pixels.push_back({x[(plane * images.height + row) * images.width + column], place});
      }
    }
  return all;
}

double total(const Values& x) { return std::accumulate(x.begin(), x.end(), 0.0); }

}  // namespace

Values draw(std::size_t count, double low, double high, unsigned seed, double step) {
  std::mt19937 generator(seed);
  Values values(count);
  for (double& value : values)
    value =
        std::round((low + (high - low) * std::ldexp(static_cast<double>(generator()), -32)) / step) * step;
  return values;
}

Values draw_classes(std::size_t count, int classes, unsigned seed) {
  return each(draw(count, -0.49, classes - 0.51, seed, 1), [](double x) { return std::abs(x); });
}

Values one_hot(const Values& indices, std::size_t classes) {
  Values rows(indices.size() * classes);
  for (std::size_t i = 0; i < indices.size(); ++i)
    rows[i * classes + static_cast<std::size_t>(indices[i])] = 1;
  return rows;
}

Values each(Values x, const std::function<double(double)>& function) {
  for (double& value : x) value = function(value);
  return x;
}

Values slopes(const std::function<double(const Values&)>& function, Values x, double step) {
  Values found(x.size());
  for (std::size_t i = 0; i < x.size(); ++i) {
    const double middle = x[i];
    x[i] = middle + step;
    const double above = function(x);
    x[i] = middle - step;
    found[i] = (above - function(x)) / (2 * step);
    x[i] = middle;
  }
  return found;
}

Values dense(const Values& x, const Values& weight, const Values& bias) {
  const std::size_t units = bias.size(), features = weight.size() / units;
  Values y(x.size() / features * units);
  for (std::size_t i = 0; i < y.size(); ++i) {
    y[i] = bias[i % units];
    for (std::size_t k = 0; k < features; ++k)
      y[i] += x[i / units * features + k] * weight[i % units * features + k];
  }
  return y;
}

Values conv2d(const Values& x, const Images& images, const Window& window, const Values& weight,
              const Values& bias) {
  Values y;
  for (int image = 0; image < images.batch; ++image)
    for (int filter = 0; filter < std::ssize(bias); ++filter) {
      Values plane;
      for (int channel = 0; channel < images.channels; ++channel) {
        const auto positions = cover(x, images, window, image * images.channels + channel);
        const int kernel = (filter * images.channels + channel) * window.height * window.width;
        plane.resize(positions.size(), bias[filter]);
        for (std::size_t i = 0; i < positions.size(); ++i)
          for (const Covered& pixel : positions[i]) plane[i] += pixel.value * weight[kernel + pixel.place];
      }
      y.insert(y.end(), plane.begin(), plane.end());
    }
  return y;
}

Values max_pool(const Values& x, const Images& images, const Window& window) {
  Values y;
  for (int plane = 0; plane < images.batch * images.channels; ++plane)
    for (const auto& pixels : cover(x, images, window, plane))
      y.push_back(std::ranges::max(pixels, {}, &Covered::value).value);
  return y;
}

Values avg_pool(const Values& x, const Images& images, const Window& window) {
  Values y;
  for (int plane = 0; plane < images.batch * images.channels; ++plane)
    for (const auto& pixels : cover(x, images, window, plane)) {
      double& average = y.emplace_back(0);
      for (const Covered& pixel : pixels) average += pixel.value / (window.height * window.width);
    }
  return y;
}

Moments moments(const Values& x, std::size_t groups, const Grouping& group) {
  const double share = static_cast<double>(groups) / static_cast<double>(x.size());
  Moments found{Values(groups), Values(groups)};
  for (std::size_t i = 0; i < x.size(); ++i) found.mean[group(i)] += x[i] * share;
  for (std::size_t i = 0; i < x.size(); ++i)
    found.variance[group(i)] += std::pow(x[i] - found.mean[group(i)], 2) * share;
  return found;
}

Values normalize(Values x, const Moments& moments, const Grouping& group, double eps) {
  for (std::size_t i = 0; i < x.size(); ++i)
    x[i] = (x[i] - moments.mean[group(i)]) / std::sqrt(moments.variance[group(i)] + eps);
  return x;
}

Values scale_and_shift(Values x, const Values& weight, const Values& bias, const Grouping& group) {
  for (std::size_t i = 0; i < x.size(); ++i) x[i] = x[i] * weight[group(i)] + bias[group(i)];
  return x;
}

double relu(double x) { return std::max(x, 0.0); }
double sigmoid(double x) { return 1 / (1 + std::exp(-x)); }

Values log_softmax(Values x, std::size_t classes) {
  for (std::size_t first = 0; first < x.size(); first += classes) {
    const std::span row(&x[first], classes);
    const double top = std::ranges::max(row);
    double powers = 0;
    for (const double value : row) powers += std::exp(value - top);
    for (double& value : row) value -= top + std::log(powers);
  }
  return x;
}

Values softmax(const Values& x, std::size_t classes) {
  return each(log_softmax(x, classes), [](double value) { return std::exp(value); });
}

double mse(const Values& a, const Values& b) {
  Values squares(a.size());
  for (std::size_t i = 0; i < a.size(); ++i) squares[i] = std::pow(a[i] - b[i], 2);
  return total(squares) / static_cast<double>(a.size());
}

double cross_entropy(const Values& logits, const Values& labels, std::size_t classes) {
  const Values logs = log_softmax(logits, classes);
  return -std::inner_product(logs.begin(), logs.end(), labels.begin(), 0.0) * static_cast<double>(classes) /
         static_cast<double>(logits.size());
}

double binary_cross_entropy(const Values& logits, const Values& labels) {
  Values pairs, odds;
  for (std::size_t i = 0; i < logits.size(); ++i) {
    pairs.insert(pairs.end(), {0, logits[i]});
    odds.insert(odds.end(), {1 - labels[i], labels[i]});
  }
  return cross_entropy(pairs, odds, 2);
}

double relu_loss(const Values& z, const Values& labels, std::size_t rows) {
  Values terms(z.size());
  for (std::size_t i = 0; i < z.size(); ++i) terms[i] = std::pow(relu(z[i]), 2) / 2 - labels[i] * z[i];
  return total(terms) / static_cast<double>(rows);
}

Optimizer sgd(const Rate& rate, double momentum, double weight_decay, bool nesterov) {
  return [=, velocity = Values()](Values& weights, const Values& gradient, double epoch) mutable {
    velocity.resize(weights.size());
    for (std::size_t i = 0; i < weights.size(); ++i) {
      const double g = gradient[i] + weight_decay * weights[i];
      velocity[i] = momentum * velocity[i] + g;
      weights[i] -= rate(epoch) * (nesterov ? g + momentum * velocity[i] : velocity[i]);
    }
  };
}

Optimizer adam(const Rate& rate, double beta1, double beta2, double eps, double weight_decay) {
  return
      [=, m = Values(), v = Values(), t = 0](Values& weights, const Values& gradient, double epoch) mutable {
        m.resize(weights.size());
        v.resize(weights.size());
        ++t;
        for (std::size_t i = 0; i < weights.size(); ++i) {
          const double g = gradient[i] + weight_decay * weights[i];
          m[i] = beta1 * m[i] + (1 - beta1) * g;
          v[i] = beta2 * v[i] + (1 - beta2) * g * g;
          weights[i] -= rate(epoch) * m[i] / (1 - std::pow(beta1, t)) /
                        (std::sqrt(v[i] / (1 - std::pow(beta2, t))) + eps);
        }
      };
}

Program compile_nn(const std::string& body, int parties) {
  return compile_text("import nn\n" + body, {.parties = parties});
}

std::string refusal(const std::string& body) {
  try {
    compile_nn(body);
  } catch (const CompileError& error) {
    return error.what();
  }
  return "";
}

void expect_close(const Values& actual, const Values& expected, double tolerance, const std::string& what) {
  ASSERT_EQ(actual.size(), expected.size()) << what;
  for (std::size_t i = 0; i < actual.size(); ++i)
    ASSERT_NEAR(actual[i], expected[i], tolerance * std::max(1.0, std::abs(expected[i])))
        << what << ", element " << i;
}

}  // namespace mpcnn::reference
