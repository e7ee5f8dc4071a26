#pragma once

#include <optional>

#include "compiler/lower/emitter.hpp"

namespace mpcnn {

/// Lowers the public nodes, which the VM computes as doubles, and encodes them where they meet secrets.
class Publics {
 public:
  Publics(Emitter& emitter, const Graph& graph)
      : emitter_(emitter), root_(&graph.root), lowered_(graph.size()) {}

  void lower(const Node* node);
  /// For a loop's counter, carries and results.
  void bind(const Node* node, int reg) { lowered_[node->number].reg = reg; }

  int numbers(const Node* node);
  /// As field elements. With `compact`, a tensor of equal elements gives just one.
  int encoded(const Node* node, int scale, bool compact);
  /// `size` times the field element nearest to value * 2^scale.
  int encoded(const Site* site, double value, int scale, std::int64_t size);
  /// `size` times a number.
  int constant(const Site* site, double value, std::int64_t size);

  /// The least scale that holds every element exactly, if the compiler knows one.
  std::optional<int> grid(const Node* node) const;

 private:
  struct Lowered {
    int reg = -1;
    /// A register with its one value, if it is a broadcast scalar.
    int single = -1;
    std::optional<int> grid;
  };

  int compact_numbers(const Node* node);
  int encode(const Origin& origin, int reg, int scale, int bits);

  Emitter& emitter_;
  const Block* root_;
  std::vector<Lowered> lowered_;
  std::map<std::pair<double, std::int64_t>, int> constants_;
  /// By block too, since a loop's variable keeps its register, with another value, after the loop.
  std::map<std::tuple<const Block*, int, int, int>, int> encodings_;
};

/// The instruction for a node that only moves or adds up elements.
Opcode movement_opcode(Op op);

}  // namespace mpcnn
