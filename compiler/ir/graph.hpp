#pragma once

#include <deque>
#include <functional>
#include <memory>

#include "compiler/diagnostics.hpp"
#include "compiler/ir/interval.hpp"
#include "runtime/base/shape.hpp"

/// The tensor IR. Functions are already inlined in it, and loops are still loops.
namespace mpcnn {

/// How secrets are held where a node was made.
struct Precision {
  /// Magnitudes are taken to be below 2^(integer - 1), which `simulate` checks.
  int integer = 16;
  /// The bits after the point that a value keeps when it is truncated.
  int fraction = 16;

  Interval limits() const { return Interval::around(std::ldexp(1, integer - 1) - std::ldexp(1, -fraction)); }
  bool operator==(const Precision&) const = default;
};

/// The user's line that a node came from.
struct Site {
  Place place;
  /// The library function that the line called, if it did.
  std::string function;
  /// The passes of the loops around it that were written out.
  std::string step;

  bool operator==(const Site&) const = default;
};

enum class Op {
  constant,     ///< `values`, or the one value of its range everywhere
  iota,         ///< 0, 1, 2, ...
  uniform,      ///< Public randomness. The attribute is a salt.
  permutation,  ///< Likewise.
  input,        ///< The attribute is its number.
  load,         ///< Part of a stored model. The attributes are the model's number and the first element.
  random_bits,  ///< Secret. The attribute is a threshold.
  alias,        ///< The same elements, with another shape, range or precision.
  detach,       ///< An alias that no gradient passes.
  custom,       ///< An alias whose gradient goes to the other operands, by `backward`.
  round,        ///< Truncates to its precision now.
  add,
  subtract,
  multiply,  ///< With an attribute, it divides: the public reciprocal must be good to the result's last bit.
  divide,    ///< Public only.
  unary,     ///< The attribute is a Unary. A secret allows only floor and the two signs.
  binary,    ///< The attribute is a Binary. Public only.
  product,   ///< The attributes are a Bilinear.
  view,      ///< The attributes are a Layout.
  scatter,   ///< Likewise.
  take,      ///< Rows of the first operand, by the second.
  put,
  concat,  ///< The attribute is the number of runs in each operand.
  index,   ///< A loop's counter.
  carry,   ///< A variable at the start of a pass. The operands are its first value and its next one.
  result,  ///< A carry after its loop.
  loop,    ///< Stands for `body` in the block around it.
  reveal,  ///< The attribute is the output's number.
  save,    ///< The tensors of a stored model, whose number is the attribute.
  watch,   ///< Records the range of the variable `name`.
};

struct Block;
struct Statement;

struct Node {
  Op op = Op::constant;
  std::vector<Node*> operands;
  std::vector<std::int64_t> attributes;
  Shape shape;
  Interval range;
  bool integer = false;
  bool secret = false;
  Precision precision;

  /// Whether `range` is proven, or taken from the precision or from `assume` and so to be checked.
  enum class Trust { proven, precision, promise } trust = Trust::proven;

  /// Whether something that reads it was built from its operand instead, as a shortcut.
  bool bypassed = false;
  /// Its elements, if the compiler has worked them out, and whether it has found that it cannot.
  std::vector<double> values;
  bool varies = false;
  /// Of a watched variable, or of the parameter or state in a carry.
  std::string name;
  /// From the gradient of the result and the result, to those of the operands after the first.
  std::function<std::vector<Node*>(Node*, Node*)> backward;
  Block* body = nullptr;

  /// Operands have smaller numbers, but for a carry's next value.
  std::size_t number = 0;
  Block* block = nullptr;
  const Site* site = nullptr;

  std::int64_t size() const { return element_count(shape); }
  /// Whether it is public, and every element is `range.low`.
  bool known() const { return !secret && range.single(); }
};

/// The program's top level, or the body of a loop.
struct Block {
  Block* parent = nullptr;
  int depth = 0;
  std::int64_t count = 1;
  /// For messages: what a pass is called, and how many there are with any that follow the loop.
  std::string pass_name;
  std::int64_t passes_in_all = 1;
  const Statement* source = nullptr;

  Node* index = nullptr;
  std::vector<Node*> carries;
  std::vector<Node*> nodes;
};

/// Thrown when something cannot be done while this loop stays a loop. The tracer then writes it out.
struct MustUnroll {
  const Statement* loop = nullptr;
};

/// Thrown when `grad` needs a node that was bypassed. The tracer then starts again without shortcuts.
struct MustBeLiteral {};

class Graph {
 public:
  Graph() = default;
  Graph(const Graph&) = delete;
  Graph& operator=(const Graph&) = delete;

  /// Where new nodes belong.
  struct Context {
    Block* block = nullptr;
    Precision precision;
    const Site* site = nullptr;
  };

  Block root;
  Context context{&root};
  bool takes_shortcuts = true;
  /// Is told of each new node, and of long walks with their steps. It may throw a Fault to end them.
  std::function<void(std::int64_t steps)> meter;

  /// Completes a node and stores it. It is secret if an operand is. It goes to the outermost block that has
  /// all its operands, so that a loop repeats only what changes; but what is random or has an effect stays
  /// put.
  Node* add(Node node);
  /// A block for a loop in the current one.
  Block* new_block();
  void set_site(const Site& site);

  std::size_t size() const { return nodes_.size(); }
  /// A number that the compiler knows never reaches the bytecode, and counts as a quarter of an operation.
  std::size_t operations() const { return nodes_.size() - known_ * 3 / 4; }

 private:
  std::size_t known_ = 0;
  std::deque<Node> nodes_;
  std::deque<Block> blocks_;
  std::deque<Site> sites_;
  /// The number of nodes when the last site was stored.
  std::size_t nodes_at_last_site_ = 0;
};

/// Whether it only gives elements of its operand, by constant places.
inline bool only_picks(const Node* node) { return node->op == Op::alias || node->op == Op::view; }

/// The node whose elements these are.
inline const Node* behind_views(const Node* node) {
  for (int steps = 0; steps < 32 && only_picks(node); ++steps) node = node->operands[0];
  return node;
}

/// Throws unless a tensor of this shape is within the limits.
void check_shape(const Shape& shape);

}  // namespace mpcnn
