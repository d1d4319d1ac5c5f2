#include "own_new.hpp"

#include <malloc.h>

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <cstdlib>
#include <new>

namespace {

constexpr std::size_t arena_size = 16 << 20;
std::atomic<std::byte*> arena{nullptr};
std::atomic<std::size_t> arena_used{0};

}  // namespace

void corpus::use_own_new() {
  mallopt(M_MMAP_MAX, 0);  // so that it is a block that the scan knows, and not a root
  arena = static_cast<std::byte*>(std::malloc(arena_size));
}

void* operator new(std::size_t size) {
  size = (std::max<std::size_t>(size, 1) + 15) / 16 * 16;
  if (std::byte* start = arena) {
    if (const std::size_t used = arena_used += size; used <= arena_size) return start + used - size;
  }
  if (void* block = std::malloc(size)) return block;
  throw std::bad_alloc();
}

void operator delete(void* block) noexcept {
  const std::byte* start = arena;
  if (!start || block < start || block >= start + arena_size) std::free(block);
}

void operator delete(void* block, std::size_t /*size*/) noexcept { operator delete(block); }
