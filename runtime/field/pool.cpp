#include "runtime/field/pool.hpp"

#include <algorithm>
#include <bit>
#include <new>

namespace mpcnn {
namespace {

/// The sizes are 5, 6, 7 or 8 times a power of two, from 160 bytes on.
std::size_t shelf_bytes(std::size_t shelf) { return (5 + shelf % 4) << (5 + shelf / 4); }

/// The first shelf whose size is at least `bytes`.
std::size_t shelf_for(std::size_t bytes) {
  const std::size_t last = std::max(bytes, shelf_bytes(0)) - 1;
  const std::size_t shift = std::bit_width(last) - 3;
  return 4 * (shift - 5) + (last >> shift) - 4;
}

void give_back(void* memory) { ::operator delete(memory, std::align_val_t(Pool::alignment)); }

}  // namespace

Pool::~Pool() {
  while (idle_bytes_ > 0) free_stalest();
}

void* Pool::acquire(std::size_t bytes) {
  if (bytes > max_bytes) throw std::bad_alloc();
  const std::size_t shelf = shelf_for(bytes);
  {
    const std::lock_guard lock(mutex_);
    if (shelves_[shelf].top != nullptr) return take(shelf);
  }
  return ::operator new(shelf_bytes(shelf), std::align_val_t(alignment));
}

void Pool::release(void* memory, std::size_t bytes) noexcept {
  const std::size_t shelf = shelf_for(bytes);
  if (shelf_bytes(shelf) > idle_limit_) return give_back(memory);
  const std::lock_guard lock(mutex_);
  while (idle_bytes_ + shelf_bytes(shelf) > idle_limit_) free_stalest();
  shelves_[shelf] = {new (memory) Idle{shelves_[shelf].top}, ++releases_};
  idle_bytes_ += shelf_bytes(shelf);
}

std::size_t Pool::idle_bytes() const {
  const std::lock_guard lock(mutex_);
  return idle_bytes_;
}

void* Pool::take(std::size_t shelf) {
  Idle* idle = shelves_[shelf].top;
  shelves_[shelf].top = idle->next;
  idle_bytes_ -= shelf_bytes(shelf);
  return idle;
}

void Pool::free_stalest() {
  const auto age = [](const Shelf& shelf) { return shelf.top != nullptr ? shelf.last_release : UINT64_MAX; };
  give_back(take(static_cast<std::size_t>(std::ranges::min_element(shelves_, {}, age) - shelves_.begin())));
}

}  // namespace mpcnn
