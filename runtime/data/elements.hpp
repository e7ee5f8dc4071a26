#pragma once

#include <bit>
#include <span>

#include "runtime/base/bytes.hpp"

namespace mpcnn {

enum class ElementKind { boolean, unsigned_integer, signed_integer, real };

/// How a file stores one number.
struct ElementType {
  ElementKind kind = ElementKind::real;
  /// In bytes.
  std::size_t width = sizeof(double);
  std::endian order = std::endian::native;
};

/// Whether `Elements` can decode the type.
bool is_supported(ElementType type);

/// A list of numbers that stay as narrow as they were in their file, and become doubles piece by piece.
class Elements {
 public:
  /// The type must be supported.
  Elements(ElementType type, Bytes bytes);
  explicit Elements(std::span<const double> values);

  ElementType type() const { return type_; }
  std::size_t size() const { return bytes_.size() / type_.width; }
  /// Fills `out` with the elements from `first` on, which must exist.
  void read(std::size_t first, std::span<double> out) const;

 private:
  ElementType type_;
  /// In this machine's byte order.
  Bytes bytes_;
};

}  // namespace mpcnn
