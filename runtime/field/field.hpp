#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>
#include <vector>

namespace mpcnn {

/// A field element is a few limbs of this many bits, which is what AVX-512 IFMA multiplies.
constexpr int limb_bits = 52;
constexpr int max_limbs = 4;

/// One field element, least significant limb first. It is always reduced, and the limbs past its field's are
/// 0.
struct Element {
  std::array<std::uint64_t, max_limbs> limbs{};
  bool operator==(const Element&) const = default;
};

/// The instruction sets that the arithmetic is written for. All give the same results.
enum class Kernel { portable, avx2, ifma };

std::string_view kernel_name(Kernel kernel);
/// The kernels that this processor can run, slowest first.
std::vector<Kernel> available_kernels();
/// The fastest available kernel, unless the environment variable MPCNN_KERNEL names another.
/// Throws if it names one that is unknown or that this processor lacks.
Kernel default_kernel();

struct KernelTable;

/// A prime field and the kernel that computes in it. There are two:
/// 2^104 - 23 * 2^17 + 1 and 2^208 - 45 * 2^17 + 1. Each prime lies just below its power of two, so random
/// bits make a uniform element, and is 1 modulo 2^17, so a ring-LWE ciphertext can pack it. They are part of
/// every format.
class Field {
 public:
  /// The field of 104 or 208 bits. Throws for any other size. The result lives as long as the process.
  static const Field& of(int bits, Kernel kernel = default_kernel());

  int bits() const { return limbs_ * limb_bits; }
  int limbs() const { return limbs_; }
  /// The size of an element in messages and files.
  std::size_t bytes() const { return static_cast<std::size_t>(bits() / 8); }
  Kernel kernel() const { return kernel_; }
  const KernelTable& table() const { return *table_; }

  Element from_integer(std::int64_t value) const;
  /// The integer nearest to value * 2^scale, ties to even. Its magnitude must be below 2^(bits - 2).
  Element encode(double value, int scale) const;
  /// The element, read as a signed integer between -p/2 and p/2, times 2^-scale.
  double decode(const Element& element, int scale) const;

  Element add(const Element& a, const Element& b) const;
  Element subtract(const Element& a, const Element& b) const;
  Element multiply(const Element& a, const Element& b) const;

 private:
  Field(int limbs, Kernel kernel);

  int limbs_;
  Kernel kernel_;
  const KernelTable* table_;
};

}  // namespace mpcnn
