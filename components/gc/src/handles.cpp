// What the public handles do to a heap's `RootSet`.

#include <weft/core/detail/compiler.hpp>
#include <weft/core/detail/diagnostics.hpp>
#include <weft/gc/detail/ephemeron_core.hpp>
#include <weft/gc/detail/pause_guard.hpp>
#include <weft/gc/detail/slot.hpp>
#include <weft/gc/globals.hpp>
#include <weft/gc/root_source.hpp>

#include <stdexcept>

#include "collector.hpp"
#include "threads/this_thread.hpp"

namespace weft::gc {
namespace detail {
namespace {

[[gnu::noinline]] Slot* new_slot(const void* object, Strength strength) {
  auto* collector = static_cast<Collector*>(Storage::of(object));
  if (!collector) return nullptr;
  Attachment* thread = this_thread::running_in(collector->threads);
  if (!thread) return collector->roots.add_shared(object, strength);
  collector->roots.prepare(thread->cursors, strength);
  return thread->cursors[strength].fill(object);
}

}  // namespace

WEFT_OPAQUE Slot* new_root_slot(const void* object) {
  Attachment* thread = *weft::detail::opaque(&current_attachment);
  if (thread && thread->chunks.contains(object) && thread->cursors[strong].is_ready()) [[likely]] {
    return thread->cursors[strong].fill(object);
  }
  return new_slot(object, strong);
}

Slot* new_weak_slot(const void* object) { return new_slot(object, weak); }

Slot* new_untraced_slot(const void* place) { return new_slot(place, untraced); }

bool is_condemned(const void* object) noexcept {
  const Storage* storage = Storage::of(object);
  return storage && storage->is_condemned(storage->mark_at(object).colour());
}

// A cycle clears the slots in steps, and meanwhile those that it has not come to must look cleared.
bool has_expired(const Slot& weak) noexcept {
  if (weak.load(std::memory_order_relaxed) == &tombstone) return true;
  if (!Storage::is_any_clearing()) return false;
  const PauseGuard no_pause(*static_cast<Collector*>(SlotBlock::of(weak).owner));
  const void* object = weak.load(std::memory_order_relaxed);
  return object == &tombstone || is_condemned(object);
}

Slot* lock_weak_slot(const Slot& weak, const void* object) {
  if (has_expired(weak)) return nullptr;  // the heap itself may be gone
  const PauseGuard no_pause(*static_cast<Collector*>(SlotBlock::of(weak).owner));
  return has_expired(weak) ? nullptr : new_root_slot(object);
}

PauseGuard::PauseGuard(Collector& collector) noexcept
    : locked_(this_thread::running_in(collector.threads) ? nullptr : &collector) {
  if (locked_) locked_->roots.mutex.lock();
}

PauseGuard::~PauseGuard() {
  if (locked_) locked_->roots.mutex.unlock();
}

}  // namespace detail

RootSource::RootSource(Heap& heap, std::function<void(Tracer&)> trace)
    : RootSource(heap, std::move(trace), nullptr) {}

RootSource::RootSource(Heap& heap, std::function<void(Tracer&)> trace, const Scratch* scratch)
    : trace_(std::move(trace)), scratch_(scratch) {
  if (!trace_) throw std::invalid_argument("weft: a gc::RootSource needs a function to call");
  detail::collector_of(heap).roots.add(*this);
}

RootSource::~RootSource() {
  if (set_) set_->remove(*this);
}

SealedError::SealedError(std::string_view name)
    : std::logic_error("cannot change the global " + weft::detail::in_quotes(name) +
                       ": the globals are sealed") {}

}  // namespace weft::gc
