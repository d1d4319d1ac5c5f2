#pragma once

// Per-worker caches in front of malloc, for closures, coroutine frames and the like. A block may be
// freed on any thread.

#include <cstddef>
#include <new>

namespace weft::detail {

void* allocate_block(std::size_t size);
void free_block(void* block, std::size_t size) noexcept;

/// A base class whose `new` and `delete` use the pool.
struct Pooled {
  static void* operator new(std::size_t size) { return allocate_block(size); }
  static void operator delete(void* block, std::size_t size) noexcept { free_block(block, size); }
  static void* operator new(std::size_t size, std::align_val_t alignment) {
    return ::operator new(size, alignment);
  }
  static void operator delete(void* block, std::align_val_t alignment) noexcept {
    ::operator delete(block, alignment);
  }
};

template <class T>
struct PoolAllocator {
  using value_type = T;

  PoolAllocator() = default;
  template <class Other>
  explicit PoolAllocator(const PoolAllocator<Other>& /*other*/) noexcept {}

  T* allocate(std::size_t count) { return static_cast<T*>(allocate_block(count * item_size)); }
  void deallocate(T* items, std::size_t count) noexcept {
    free_block(static_cast<void*>(items), count * item_size);
  }
  bool operator==(const PoolAllocator&) const = default;

 private:
  static constexpr std::size_t item_size = sizeof(T[1]);
};

}  // namespace weft::detail
