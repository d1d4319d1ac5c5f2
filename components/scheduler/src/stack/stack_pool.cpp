#include "stack/stack_pool.hpp"

#include <weft/core/detail/atomic.hpp>

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>

#include "platform/system.hpp"

namespace weft::detail {
namespace {

// Wide enough to stop most large frames in code built without -fstack-clash-protection.
constexpr std::size_t stack_guard_size = 64 << 10;
constexpr std::size_t stack_mapping_size = 32 << 20;
// Stack tops at one page offset would all compete for the same few cache sets.
constexpr std::size_t stack_colours = 24;

std::size_t whole_pages(std::size_t size) {
  const auto page = static_cast<std::size_t>(sysconf(_SC_PAGESIZE));
  return (size + page - 1) / page * page;
}

}  // namespace

StackPool::StackPool(std::size_t stack_size, Fiber::Entry entry)
    : stack_size_(whole_pages(stack_size)), entry_(entry) {}

StackPool::~StackPool() {
  for (Fiber* fiber : warm_) fiber->discard();
  for (const std::span<std::byte> mapping : mappings_) munmap(mapping.data(), mapping.size());
}

Fiber& StackPool::take() {
  std::unique_lock held(mutex_);
  if (!warm_.empty()) {
    Fiber* fiber = warm_.back();
    warm_.pop_back();
    unneeded_ = std::min(unneeded_, warm_.size());
    return *fiber;
  }
  if (cold_.empty()) cold_.push_back(&carve());
  Fiber* fiber = cold_.back();
  cold_.pop_back();
  const std::size_t colour = starts_++ * 7 % stack_colours;
  held.unlock();
  fiber->start(entry_, colour * cache_line);
  return *fiber;
}

Fiber& StackPool::carve() {
  const std::size_t slot = stack_guard_size + stack_size_;
  if (uncarved_.empty()) {
    uncarved_ = map_stacks(slot * std::max<std::size_t>(stack_mapping_size / slot, 1));
    mappings_.push_back(uncarved_);
  }
  install_guard(uncarved_.first(stack_guard_size));
  Fiber& fiber =
      fibers_.emplace_back(uncarved_.subspan(stack_guard_size, stack_size_), stack_guard_size);
  uncarved_ = uncarved_.subspan(slot);
  valgrind_stacks_.add(fiber.stack());
  return fiber;
}

void StackPool::give(std::span<Fiber* const> fibers) noexcept {
  const std::lock_guard held(mutex_);
  warm_.insert(warm_.end(), fibers.begin(), fibers.end());
}

bool StackPool::cool_unneeded(std::size_t most) noexcept {
  for (; most > 0; --most) {
    std::unique_lock held(mutex_);
    if (unneeded_ == 0) return false;
    --unneeded_;
    Fiber* fiber = warm_.front();
    warm_.pop_front();
    held.unlock();
    fiber->discard();
    release_pages(fiber->stack());
    held.lock();
    cold_.push_back(fiber);
  }
  return true;
}

TimePoint StackPool::cool(TimePoint now) noexcept {
  constexpr Duration period = std::chrono::milliseconds(500);
  constexpr std::size_t stacks_at_once = 512;
  const bool period_is_over = now >= period_end_;
  if (period_is_over && cool_unneeded(stacks_at_once)) return now;
  const std::lock_guard held(mutex_);
  if (period_is_over) {
    unneeded_ = warm_.size();
    period_end_ = now + period;
  }
  return warm_.empty() ? never : period_end_;
}

}  // namespace weft::detail
