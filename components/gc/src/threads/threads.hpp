#pragma once

// The threads that are attached to one heap. Thread-safe; `mutex_` is never held for long.

#include <weft/gc/detail/allocation.hpp>

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <mutex>
#include <string>
#include <vector>

#include "platform/locked.hpp"
#include "roots/root_set.hpp"
#include "space/storage.hpp"
#include "threads/attachment.hpp"
#include "threads/world.hpp"

namespace weft::gc::detail {

class Threads {
 public:
  /// With `quarantine`, freed cells stay out of use.
  Threads(Storage& objects, RootSet& root_set, bool quarantine) noexcept
      : storage(objects), roots(root_set), quarantine_(quarantine) {}

  void add(Attachment& attachment);
  void remove(Attachment& attachment) noexcept;
  std::size_t count() const noexcept { return count_.load(std::memory_order_relaxed); }

  void safepoint() const noexcept;

  /// During a pause: takes back what each thread holds. Unless a sweep follows, which would do it,
  /// their chunks must be `filed`.
  void retire_all(bool filed) noexcept;

  std::uint64_t allocated_bytes() const noexcept;
  /// Each as `describe_thread` puts it.
  std::vector<std::string> describe(bool only_running) const;

  Storage& storage;
  RootSet& roots;
  World world;

 private:
  void retire(Attachment& attachment, bool filed) noexcept;

  const bool quarantine_;
  std::atomic<std::size_t> count_{0};
  mutable std::mutex mutex_;
  std::vector<Attachment*> attached_ WEFT_GUARDED_BY(mutex_);
  std::uint64_t allocated_by_past_threads_ WEFT_GUARDED_BY(mutex_) = 0;
};

}  // namespace weft::gc::detail
