#include "finalizers.hpp"

#include <weft/core/detail/diagnostics.hpp>
#include <weft/core/interruption.hpp>
#include <weft/gc/detail/pause_guard.hpp>

#include <algorithm>

#include "collector.hpp"
#include "poison.hpp"

namespace weft::gc::detail {

void finalize(const TypeInfo& type, void* object) noexcept {
  try {
    type.destroy(object);
  } catch (...) {
    weft::detail::report("the destructor of a collected " + name_of(type) +
                         " threw: " + weft::detail::describe_exception(std::current_exception()));
  }
}

void Finalizers::add(Chunk& chunk, std::size_t doomed_bytes) noexcept {
  collector_.budget.add_doomed(doomed_bytes);
  if (std::exchange(chunk.is_finalizing, true)) return;
  const std::lock_guard held(mutex_);
  chunk.next = std::exchange(chunks_, &chunk);
  queued_.fetch_add(1, std::memory_order_relaxed);
}

void Finalizers::add(LargeObject& large) noexcept {
  collector_.budget.add_doomed(large.bytes);
  const std::lock_guard held(mutex_);
  large_objects_.push(large);
  queued_.fetch_add(1, std::memory_order_relaxed);
}

bool Finalizers::is_in_destructor() noexcept {
  if (!collector_.budget.has_doomed()) return false;
  const TaskId self = this_task_id();
  const std::lock_guard held(mutex_);
  return std::ranges::find(runners_, self) != runners_.end();
}

void Finalizers::run(std::size_t batches) noexcept {
  if (queued_.load(std::memory_order_relaxed) == 0 || is_in_destructor()) return;
  const TaskId self = this_task_id();
  {
    const std::lock_guard held(mutex_);
    runners_.push_back(self);
  }
  // The task that happens to run a destructor must not lend it its cancellation or deadline.
  const Shield shield;
  while (batches-- > 0 && run_batch()) collector_.heap.safepoint();
  const std::lock_guard held(mutex_);
  std::erase(runners_, self);
}

bool Finalizers::run_batch() noexcept {
  std::unique_lock held(mutex_);
  LargeObject* large = large_objects_.pop();
  if (!large && !chunks_) return false;
  Chunk* chunk = large ? nullptr : std::exchange(chunks_, chunks_->next);
  queued_.fetch_sub(1, std::memory_order_relaxed);
  held.unlock();
  if (large) {
    run_large(*large);
  } else {
    run_chunk(*chunk);
  }
  return true;
}

void Finalizers::run_chunk(Chunk& chunk) noexcept {
  const ChunkMap& map = collector_.chunks.map();
  const Space& space = map.space_of(chunk);
  std::size_t word = 0;
  std::uint64_t cells = 0;
  for (;;) {
    {
      const PauseGuard no_pause(collector_);
      chunk.doomed[word] &= ~cells;
      chunk.allocated[word] &= ~cells;
      const auto doomed = std::ranges::find_if(chunk.doomed, std::identity());
      if (doomed == chunk.doomed.end()) {
        chunk.is_finalizing = false;
        collector_.chunks.put(chunk);
        return;
      }
      word = static_cast<std::size_t>(doomed - chunk.doomed.begin());
      cells = *doomed;
    }
    for (std::uint64_t left = cells; left != 0; left &= left - 1) {
      const auto bit = static_cast<std::size_t>(std::countr_zero(left));
      std::byte* object = map.cell(map.index_of(chunk), word * word_bits + bit).object;
      finalize(space.type, object);
      poison(object, space.cell_size);
    }
    collector_.budget.remove_doomed(static_cast<std::size_t>(std::popcount(cells)) *
                                    space.cell_size);
  }
}

void Finalizers::run_large(LargeObject& large) noexcept {
  if (large.type.destroy && !large.is_abandoned) finalize(large.type, large.object);
  const std::size_t bytes = large.bytes;
  collector_.large_store.retire(large);
  collector_.budget.refund(bytes);
  collector_.budget.remove_doomed(bytes);
}

}  // namespace weft::gc::detail
