#pragma once

// The calling thread's attachments. A thread runs in all of its heaps or in none, and enters them
// in one global order. So while it waits for one heap's collection it holds up only heaps that come
// earlier, and two collections cannot wait for each other.
//
// A task may be on another thread after anything that waits, such as a destructor: ask again.

#include <weft/gc/mutator.hpp>

#include <mutex>

#include "threads/attachment.hpp"

namespace weft::gc::detail {

/// The attachment that was used last; null unless the thread runs. Read it only on entry to a
/// WEFT_OPAQUE function.
[[gnu::tls_model("initial-exec")]] extern constinit thread_local Attachment* current_attachment;

namespace this_thread {

/// Null unless the thread is attached to that heap and runs. It becomes the current one.
Attachment* running_in(const Threads& threads) noexcept;
bool is_attached(const Threads& threads) noexcept;

/// Whether the caller is a task that a wait could move to another thread.
bool may_migrate() noexcept;

/// They nest. `attach` returns what tells this thread from others, and `detach` checks it.
const void* attach(Threads& threads);
void detach(Threads& threads, const void* thread) noexcept;

/// Lets collections begin without the thread, until `come_back` has waited for them to end.
void step_aside() noexcept;
void come_back() noexcept;

/// Enters `region`, or leaves any if it is null. Returns the region that the thread was in.
const BlockingRegion* exchange_region(const BlockingRegion* region) noexcept;

/// Where `exchange_region` keeps it, for as long as the thread stays attached.
const BlockingRegion* const& region() noexcept;

}  // namespace this_thread

/// Keeps a pause from beginning: a running thread does so anyway, and another takes a lock.
class [[nodiscard]] NoPause {
 public:
  explicit NoPause(Threads& threads) noexcept;

 private:
  std::unique_lock<std::recursive_mutex> held_;
};

}  // namespace weft::gc::detail
