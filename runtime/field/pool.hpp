#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <mutex>

namespace mpcnn {

/// Memory for vectors. A run makes and drops the same large tensors at every step, and malloc would hand
/// them back to the system, so that each page faults anew. Any thread may use a pool.
class Pool {
 public:
  static constexpr std::size_t alignment = 64;
  static constexpr std::size_t max_bytes = std::size_t{1} << 48;

  /// Past `idle_limit` bytes that nobody uses, it frees those of the sizes that were released longest ago.
  explicit Pool(std::size_t idle_limit) : idle_limit_(idle_limit) {}
  Pool(const Pool&) = delete;
  Pool& operator=(const Pool&) = delete;
  ~Pool();

  /// At most `max_bytes`. Throws std::bad_alloc if the system has no more.
  void* acquire(std::size_t bytes);
  /// Takes back what `acquire` gave for the same number of bytes.
  void release(void* memory, std::size_t bytes) noexcept;
  std::size_t idle_bytes() const;

 private:
  /// Idle memory holds the link of its list.
  struct Idle {
    Idle* next;
  };
  struct Shelf {
    Idle* top = nullptr;
    std::uint64_t last_release = 0;
  };

  void* take(std::size_t shelf);
  void free_stalest();

  std::size_t idle_limit_;
  mutable std::mutex mutex_;
  /// Four sizes for each doubling.
  std::array<Shelf, 4 * 42> shelves_{};
  std::size_t idle_bytes_ = 0;
  std::uint64_t releases_ = 0;
};

}  // namespace mpcnn
