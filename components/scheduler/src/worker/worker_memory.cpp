// What a worker tells the scan for leaks.

#include <weft/core/detail/runtime_memory.hpp>

#include "worker/worker.hpp"

namespace weft::detail {

void Worker::note_memory(MemoryNotes& notes) const {
  // It remembers tasks that have left, and closures that were freed. Only its hooks may be the
  // program's.
  const MemoryRange whole = MemoryRange::of(this, sizeof *this);
  const MemoryRange hooks = MemoryRange::of(&hooks_, sizeof(decltype(hooks_)));
  notes.skip({whole.begin, hooks.begin});
  notes.skip({hooks.end, whole.end});

  const bool is_asleep = shared.system_thread == notes.asking_worker() ||
                         (!shared.is_spare && pool.idle.is_asleep(shared.index));
  if (is_asleep && own_stack_) {
    notes.add_sleeping_thread(shared.system_thread,
                              reinterpret_cast<std::uintptr_t>(own_stack_->suspended_at()));
    notes.skip(MemoryRange::of(signal_stack_.data(), signal_stack_.size()));
    blocks_.note_free_blocks(notes);
  } else if (fiber_ && fiber_ != own_stack_) {
    notes.add_running_stack(MemoryRange::of(stack().data(), stack().size()));
  }
}

}  // namespace weft::detail
