#pragma once

#include <array>

namespace mpcnn {

/// The bits of each field that a program can run in, narrowest first.
constexpr std::array field_sizes{104, 208};

/// A field holds a precision if it has this many bits: those of a product, and the room that bounds a wrap.
constexpr int bits_needed(int integer, int fraction, int security) {
  return 2 * (integer + fraction) + security;
}

/// The narrowest field with so many bits, or 0 if there is none.
constexpr int narrowest_field(int bits) {
  for (const int size : field_sizes)
    if (bits <= size) return size;
  return 0;
}

}  // namespace mpcnn
