#include "threads/threads.hpp"

#include <weft/core/introspection.hpp>

#include <algorithm>

#include "threads/this_thread.hpp"

namespace weft::gc::detail {

void Threads::add(Attachment& attachment) {
  const Locked held(mutex_);
  attached_.push_back(&attachment);
  count_.store(attached_.size(), std::memory_order_relaxed);
}

void Threads::remove(Attachment& attachment) noexcept {
  const Locked no_pause(roots.mutex);
  retire(attachment, true);
  roots.release(attachment.cursors);

  const Locked held(mutex_);
  allocated_by_past_threads_ += attachment.allocated.load(std::memory_order_relaxed);
  std::erase(attached_, &attachment);
  count_.store(attached_.size(), std::memory_order_relaxed);
}

void Threads::safepoint() const noexcept {
  if ((storage.alerts.load(std::memory_order_relaxed) & stop_alert) == 0) return;
  this_thread::step_aside();
  this_thread::come_back();
}

void Threads::retire(Attachment& attachment, bool filed) noexcept {
  for (CellAllocator& allocator : attachment.allocators) {
    Chunk* chunk = allocator.retire(storage.chunks, quarantine_);
    if (chunk && filed) storage.chunks.put(*chunk);
  }
  storage.young_large.take_all(attachment.large_objects);
  storage.budget.add_growth(attachment.take_growth());
}

void Threads::retire_all(bool filed) noexcept {
  const Locked held(mutex_);
  for (Attachment* attachment : attached_) retire(*attachment, filed);
}

std::uint64_t Threads::allocated_bytes() const noexcept {
  const Locked held(mutex_);
  std::uint64_t bytes = allocated_by_past_threads_;
  for (const Attachment* each : attached_) bytes += each->allocated.load(std::memory_order_relaxed);
  return bytes;
}

std::vector<std::string> Threads::describe(bool only_running) const {
  std::vector<TaskId> chosen;
  {
    const Locked held(mutex_);
    for (const Attachment* each : attached_) {
      if (!only_running || each->is_running.load(std::memory_order_relaxed)) {
        chosen.push_back(each->thread);
      }
    }
  }
  std::vector<std::string> descriptions(chosen.size());
  std::ranges::transform(chosen, descriptions.begin(), describe_thread);
  return descriptions;
}

}  // namespace weft::gc::detail
