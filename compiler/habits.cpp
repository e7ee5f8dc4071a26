#include "compiler/habits.hpp"

#include <initializer_list>
#include <string_view>

namespace mpcnn {
namespace {

/// Words, each between spaces, and what stands for them.
struct Habit {
  std::string_view words, counterpart;
};

std::string look_up(std::initializer_list<Habit> habits, const std::string& word) {
  for (const Habit& habit : habits)
    if (habit.words.find(" " + word + " ") != std::string_view::npos) return std::string(habit.counterpart);
  return "";
}

}  // namespace

std::string counterpart_of_name(const std::string& name) {
  return look_up({{" True False None ", "write true, false and none in lower case"},
                  {" print ", "a value is shown by: reveal name = value to all"},
                  {" break continue ",
                   "every loop runs all its passes; where(condition, new, old) leaves a variable as it is"},
                  {" pass ", "a block may be empty"},
                  {" Linear linear Dense ", "a fully connected layer is dense(x, units)"},
                  {" Sequential ", "write: model net(x) { return x |> dense(16) |> relu() |> dense(2) }"},
                  {" matmul mm dot ", "the matrix product is a @ b"},
                  {" cat concatenate ", "write concat([a, b], axis = 0)"},
                  {" stack array ", "tensor([a, b]) stacks along a new first axis"},
                  {" view squeeze unsqueeze ", "write reshape(x, [2, -1])"},
                  {" permute ", "write transpose(x, [1, 0, 2])"},
                  {" clamp ", "write clip(x, low, high)"},
                  {" pow ", "a power is x ** y"},
                  {" mse_loss MSELoss ", "the mean squared error is mse"},
                  {" CrossEntropyLoss ", "it is called cross_entropy"},
                  {" backward ", "write: update(net, grad(loss, net), optimizer)"},
                  {" no_grad ", "detach(x) stops a gradient"},
                  {" DataLoader ", "write: for xs, ys in batches(x, y, size = 64) { }"},
                  {" enumerate zip ", "count instead: for i in 0..len(x) { }"},
                  {" int float ", "types are inferred; floor(x) gives an int"}},
                 name);
}

std::string counterpart_of_argument(const std::string& name) {
  return look_up({{" dim ", "axis"},
                  {" dims ", "axes"},
                  {" lr learning_rate ", "rate"},
                  {" batch_size ", "batch"},
                  {" criterion loss_fn ", "loss"},
                  {" out_features ", "units"},
                  {" out_channels filters ", "channels"},
                  {" kernel_size ", "kernel"},
                  {" pool_size ", "size"}},
                 name);
}

}  // namespace mpcnn
