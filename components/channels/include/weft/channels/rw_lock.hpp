#pragma once

#include <weft/channels/detail/reader_set.hpp>
#include <weft/channels/detail/wait_queue.hpp>
#include <weft/core/wait.hpp>

namespace weft {

/// One writer or many readers, served in order of arrival, so that neither side starves. A task
/// that already reads may read again, even past a waiting writer. It fits `std::shared_lock`.
///
/// As with `Mutex`, holds belong to tasks; `lock` and `lock_shared` ignore cancellation and
/// deadlines; waiting for oneself throws `std::system_error`; a foreign unlock aborts.
class RwLock {
 public:
  class Lock;

  RwLock() = default;
  explicit RwLock(std::string_view name) : queue_(name) {}

  void lock();
  [[nodiscard]] bool try_lock() { return try_enter(Access::write, false); }
  [[nodiscard]] bool try_lock_until(TimePoint deadline);
  template <class Rep, class Period>
  [[nodiscard]] bool try_lock_for(std::chrono::duration<Rep, Period> limit) {
    return try_lock_until(deadline_after(limit));
  }
  /// Gives `Result<void>`; on success the caller must unlock. Errors: `cancelled`, `timed_out`.
  Lock async_lock() noexcept;
  void unlock() noexcept;

  void lock_shared();
  [[nodiscard]] bool try_lock_shared() { return try_enter(Access::read, false); }
  [[nodiscard]] bool try_lock_shared_until(TimePoint deadline);
  template <class Rep, class Period>
  [[nodiscard]] bool try_lock_shared_for(std::chrono::duration<Rep, Period> limit) {
    return try_lock_shared_until(deadline_after(limit));
  }
  Lock async_lock_shared() noexcept;
  void unlock_shared() noexcept;

 private:
  friend detail::QueuedWait<RwLock>;
  enum class Access : bool { read, write };

  bool admits(Access access) const noexcept;
  bool try_enter(Access access, bool will_wait);
  void serve(WakeList& woken) noexcept;

  detail::WaitQueue queue_;
  TaskId writer_ = 0;
  std::size_t read_holds_ = 0;
  detail::ReaderSet readers_;
};

class [[nodiscard]] RwLock::Lock final : public detail::QueuedWait<RwLock> {
 public:
  bool try_complete() override { return primitive().try_enter(access_, true); }
  bool enlist(Ticket given) noexcept override;
  void withdraw() noexcept override;
  WaitTarget describe() const override;

 private:
  friend RwLock;
  Lock(RwLock& rw_lock, Access access) noexcept : QueuedWait(rw_lock), access_(access) {}

  Access access_;
};

inline RwLock::Lock RwLock::async_lock() noexcept { return {*this, Access::write}; }
inline RwLock::Lock RwLock::async_lock_shared() noexcept { return {*this, Access::read}; }

}  // namespace weft
