#include <weft/core/detail/compiler.hpp>
#include <weft/core/detail/stay_loaded.hpp>
#include <weft/core/detail/thread_state.hpp>
#include <weft/core/detail/waiting.hpp>
#include <weft/core/driver.hpp>
#include <weft/core/introspection.hpp>

#include "thread_record.hpp"

namespace weft::detail {
namespace {

// Threads, signal handlers and a destructor for each thread's record all outlast the calls that
// began them. This is done while loading, as later the loader's lock could be held by a constructor
// that waits for us; and in this file, as whoever uses weft links it.
[[gnu::constructor]] void keep_weft_loaded() {
  keep_loaded(reinterpret_cast<const void*>(&keep_weft_loaded));
}

}  // namespace

extern "C" {
[[gnu::tls_model("initial-exec"), gnu::used]] constinit thread_local ThreadState weft_thread_state;
}

#if !WEFT_INLINE_THREAD_STATE
WEFT_OPAQUE ThreadState& this_thread() noexcept { return *opaque(&weft_thread_state); }
#endif

Waiter& thread_waiter() noexcept { return ThreadRecord::of(this_thread()); }

}  // namespace weft::detail

namespace weft {

TaskId this_task_id() noexcept {
  return detail::current_waiter().id.load(std::memory_order_relaxed);
}

TaskId this_thread_id() noexcept {
  return detail::thread_waiter().id.load(std::memory_order_relaxed);
}

Driver* find_driver(const void* kind) noexcept {
  for (Driver* driver : detail::this_thread().drivers) {
    if (driver->kind() == kind) return driver;
  }
  return nullptr;
}

}  // namespace weft
