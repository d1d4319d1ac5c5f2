#include "sweep/finalizers.hpp"

#include <weft/core/detail/diagnostics.hpp>
#include <weft/core/interruption.hpp>

#include <algorithm>

#include "space/poison.hpp"
#include "space/type_name.hpp"
#include "threads/this_thread.hpp"

namespace weft::gc::detail {
namespace {

/// So many destructors run between two looks at the clock.
constexpr std::size_t destructor_batch = 8;

void reporting_exceptions(const TypeInfo& type, auto destroy) noexcept {
  try {
    destroy();
  } catch (...) {
    weft::detail::report("the destructor of a collected " + name_of(type) +
                         " threw: " + weft::detail::describe_exception(std::current_exception()));
  }
}

}  // namespace

void finalize(const TypeInfo& type, void* object) noexcept {
  reporting_exceptions(type, [&] { type.destroy(object, type); });
}

void Finalizers::enqueue(auto& list, auto& item) noexcept {
  const Locked held(mutex_);
  list.push(item);
  queued_.fetch_add(1, std::memory_order_relaxed);
}

auto* Finalizers::dequeue(auto& list) noexcept {
  const Locked held(mutex_);
  auto* item = list.pop();
  if (item) queued_.fetch_sub(1, std::memory_order_relaxed);
  return item;
}

void Finalizers::add(Chunk& chunk, std::size_t doomed_bytes) noexcept {
  storage_.budget.add_doomed(doomed_bytes);
  if (std::exchange(chunk.is_finalizing, true)) return;
  ChunkList::unlink(chunk);
  enqueue(chunks_, chunk);
}

void Finalizers::add(LargeObject& large) noexcept {
  storage_.budget.add_doomed(large.bytes);
  enqueue(large.type.destroy && !large.is_abandoned ? large_objects_ : plain_large_objects_, large);
}

bool Finalizers::is_in_destructor() noexcept {
  if (!storage_.budget.has_doomed()) return false;
  const TaskId self = this_task_id();
  const Locked held(mutex_);
  return std::ranges::find(runners_, self) != runners_.end();
}

void Finalizers::free_plain(TimeSlice& slice) noexcept {
  while (has_queue() && !slice.is_over()) {
    LargeObject* large = dequeue(plain_large_objects_);
    if (!large) return;
    release(*large);
    slice.spend(1);
  }
}

bool Finalizers::run(TimeSlice& slice) noexcept {
  free_plain(slice);
  if (!has_queue() || slice.is_over()) return true;
  if (is_in_destructor()) return false;
  const TaskId self = this_task_id();
  {
    const Locked held(mutex_);
    runners_.push_back(self);
  }
  // The task that happens to run a destructor must not lend it its cancellation or deadline.
  const Shield shield;
  while (!slice.is_over() && run_batch(slice)) threads_.safepoint();
  free_plain(slice);
  const Locked held(mutex_);
  std::erase(runners_, self);
  return true;
}

bool Finalizers::run_batch(TimeSlice& slice) noexcept {
  if (LargeObject* large = dequeue(large_objects_)) {
    run_large(*large, slice);
  } else if (Chunk* chunk = dequeue(chunks_)) {
    run_chunk(*chunk, slice);
  } else {
    return false;
  }
  return true;
}

void Finalizers::run_chunk(Chunk& chunk, TimeSlice& slice) noexcept {
  const ChunkMap& map = storage_.chunks.map();
  const std::size_t cell_size = map.space_of(chunk).cell_size;
  std::byte* const memory = map.memory + map.index_of(chunk) * chunk_size;
  std::size_t word = 0;
  std::uint64_t cells = 0;
  // Quick destructors earn longer batches, or the clock would cost as much as they do.
  for (std::size_t batch = destructor_batch;; batch = std::min(2 * batch, word_bits)) {
    {
      const NoPause no_pause(threads_);
      chunk.doomed[word] &= ~cells;
      const auto doomed = std::ranges::find_if(chunk.doomed, std::identity());
      if (doomed == chunk.doomed.end()) {
        chunk.is_finalizing = false;
        return storage_.chunks.put(chunk);
      }
      if (slice.is_over()) return enqueue(chunks_, chunk);
      word = static_cast<std::size_t>(doomed - chunk.doomed.begin());
      cells = lowest_bits(*doomed, batch);
    }
    for_each_bit(cells, [&](std::size_t bit) {
      std::byte* object = memory + (word * word_bits + bit) * cell_size;
      finalize(map.type_at(object), object);
      poison(object, cell_size);
    });
    storage_.budget.remove_doomed(count_bits(cells) * cell_size);
    slice.spend(count_bits(cells));
  }
}

void Finalizers::run_large(LargeObject& large, TimeSlice& slice) noexcept {
  const TypeInfo& type = large.type;
  if (!type.destroy_slice) {
    finalize(type, large.object);
    slice.spend(1);
    return release(large);
  }
  const std::size_t length = large.slices();
  for (std::size_t batch = destructor_batch; large.destroyed < length;
       batch = std::min<std::size_t>(2 * batch, 1024)) {
    if (slice.is_over()) return enqueue(large_objects_, large);
    const std::size_t begin = std::exchange(large.destroyed, large.destroyed + batch);
    reporting_exceptions(type, [&] { type.destroy_slice(large.object, begin, begin + batch); });
    slice.spend(batch);
    threads_.safepoint();
  }
  release(large);
}

void Finalizers::release(LargeObject& large) noexcept {
  const std::size_t bytes = large.bytes;
  {
    const NoPause no_pause(threads_);
    storage_.large_store.retire(large);
  }
  storage_.budget.refund(bytes);
  storage_.budget.remove_doomed(bytes);
}

}  // namespace weft::gc::detail
