#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace mpcnn {

/// What a register holds. The values are part of the bytecode format.
enum class Form : std::uint8_t {
  numbers,  ///< Public, as doubles.
  encoded,  ///< Public, as field elements.
  shared,
  masked,
  bits,
};

constexpr std::array<std::string_view, 5> form_names{"numbers", "encoded", "shared", "masked", "bits"};

/// The one table of instructions: name, the forms of the results and of the operands, and the attributes.
///
/// A form is the first letter of its name, or `a` for any form, `l` for any but bits (those that add up), and
/// `x` for any secret one. All the `a` or `l` of one instruction are the same form. `+` repeats the operand
/// before it, and `?` leaves the form to the verifier. A last attribute that ends in `...` stands for a list.
///
/// An instruction's position is its number in the file, so new ones go at the end.
// clang-format off
#define MPCNN_OPCODES(X)                                  \
  X(constant,    "n",  "",    "constant")                 \
  X(iota,        "n",  "",    "")                         \
  X(uniform,     "n",  "",    "salt")                     \
  X(permutation, "n",  "",    "salt")                     \
  X(unary,       "n",  "n",   "function")                 \
  X(binary,      "n",  "nn",  "function")                 \
  X(copy,        "a",  "a",   "")                         \
  X(view,        "a",  "a",   "layout...")                \
  X(scatter,     "l",  "l",   "layout...")                \
  X(take,        "a",  "an",  "")                         \
  X(put,         "l",  "ln",  "")                         \
  X(concat,      "a",  "a+",  "outer")                    \
  X(encode,      "e",  "n",   "scale bits")               \
  X(input,       "m",  "n",   "input")                    \
  X(share,       "s",  "?",   "")                         \
  X(mask,        "m",  "e",   "")                         \
  X(add,         "l",  "ll",  "")                         \
  X(subtract,    "l",  "ll",  "")                         \
  X(scale,       "l",  "le",  "")                         \
  X(product,     "?",  "??",  "map...")                   \
  X(random_bits, "b",  "",    "threshold")                \
  X(truncate,    "m",  "s",   "shift")                    \
  X(compare,     "mb", "s",   "shift width strict")       \
  X(floor,       "s",  "s",   "shift")                    \
  X(reveal,      "",   "?",   "output scale")             \
  X(together,    "",   "",    "count")                    \
  X(loop,        "n",  "",    "count name total")         \
  X(end,         "",   "",    "")                         \
  X(check,       "",   "x",   "scale range promised")     \
  X(watch,       "",   "?",   "scale name")               \
  X(save,        "",   "s+",  "model")                    \
  X(load,        "m",  "",    "model scale")              \
  X(sign,        "mb", "s",   "shift width strict")
// clang-format on

enum class Opcode : std::uint8_t {
#define MPCNN_NAME(name, results, operands, attributes) name,
  MPCNN_OPCODES(MPCNN_NAME)
#undef MPCNN_NAME
};

struct OpcodeInfo {
  std::string_view name, results, operands, attributes;
};

constexpr std::array opcode_table{
#define MPCNN_INFO(name, results, operands, attributes) OpcodeInfo{#name, results, operands, attributes},
    MPCNN_OPCODES(MPCNN_INFO)
#undef MPCNN_INFO
};

constexpr const OpcodeInfo& info(Opcode opcode) { return opcode_table[static_cast<std::size_t>(opcode)]; }

constexpr bool is_comparison(Opcode opcode) { return opcode == Opcode::compare || opcode == Opcode::sign; }

/// Whether it opens its operand under a mask. Those in one `together` share their rounds.
constexpr bool is_rounding(Opcode opcode) {
  return opcode == Opcode::truncate || is_comparison(opcode) || opcode == Opcode::floor;
}

}  // namespace mpcnn
