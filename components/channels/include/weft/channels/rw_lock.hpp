#pragma once

#include <weft/channels/detail/reader_set.hpp>
#include <weft/channels/detail/wait_queue.hpp>
#include <weft/core/wait.hpp>

#include <cstdint>

namespace weft {

class RwLock;

namespace detail {
class ReaderShards;
/// Gives `lock` that many shards, as it does for itself once its readers contend. From then on a
/// waiter may spin that many times before it parks.
void spread_readers(RwLock& lock, std::size_t shards, int spins = 256) noexcept;
}  // namespace detail

/// One writer or many readers, served in order of arrival, so that neither side starves. A task
/// that already reads may read again, even past a waiting writer. It fits `std::shared_lock`.
///
/// As with `Mutex`, holds belong to tasks; `lock` and `lock_shared` ignore cancellation and
/// deadlines; waiting for oneself throws `std::system_error`; a foreign unlock aborts.
///
/// Once readers contend, it allocates a cache line for each thread to read through. A reader
/// that meets a writer then tries again a few times, and may give way, before it takes its place.
class RwLock {
 public:
  class Lock;

  RwLock() = default;
  explicit RwLock(std::string_view name) : queue_(name) {}
  ~RwLock();

  void lock();
  [[nodiscard]] bool try_lock() { return try_write(false); }
  [[nodiscard]] bool try_lock_until(TimePoint deadline);
  template <class Rep, class Period>
  [[nodiscard]] bool try_lock_for(std::chrono::duration<Rep, Period> limit) {
    return try_lock_until(deadline_after(limit));
  }
  /// Gives `Result<void>`; on success the caller must unlock. Errors: `cancelled`, `timed_out`.
  Lock async_lock() noexcept;
  void unlock() noexcept;

  void lock_shared();
  [[nodiscard]] bool try_lock_shared() { return try_read(false); }
  [[nodiscard]] bool try_lock_shared_until(TimePoint deadline);
  template <class Rep, class Period>
  [[nodiscard]] bool try_lock_shared_for(std::chrono::duration<Rep, Period> limit) {
    return try_lock_shared_until(deadline_after(limit));
  }
  Lock async_lock_shared() noexcept;
  void unlock_shared() noexcept;

 private:
  friend detail::QueuedWait<RwLock>;
  friend void detail::spread_readers(RwLock& lock, std::size_t shards, int spins) noexcept;
  enum class Access : bool { read, write };

  bool admits(Access access) const noexcept;
  bool try_write(bool will_wait);
  bool try_read(bool will_wait);
  bool try_read_slowly(TaskId task, bool will_wait);
  bool refuse(TaskId task, bool will_wait, std::unique_lock<SpinLock>& held) const;
  void unlock_shared_slowly(TaskId task) noexcept;
  void gather_readers();
  void note_writer() noexcept;
  bool spin_until(auto is_over, int most_in_vain) noexcept;
  void serve(WakeList& woken) noexcept;

  detail::WaitQueue queue_;
  TaskId writer_ = 0;
  detail::Atomic<detail::ReaderShards*> shards_{nullptr};  // owned
  [[no_unique_address]] detail::ReaderSet readers_;
  std::uint8_t collisions_ = 0;
  /// A hint: 0 unless a writer holds it or waits for it, and one more for each spin in vain since.
  detail::Atomic<std::uint8_t> writing_{0};
};

class [[nodiscard]] RwLock::Lock final : public detail::QueuedWait<RwLock> {
 public:
  bool try_complete() override {
    return access_ == Access::read ? primitive().try_read(true) : primitive().try_write(true);
  }
  bool enlist(Ticket given) noexcept override;
  void withdraw() noexcept override;
  WaitTarget describe() const override;

 private:
  friend RwLock;
  Lock(RwLock& rw_lock, Access access) noexcept : QueuedWait(rw_lock), access_(access) {}

  bool hangs_back() noexcept;

  Access access_;
  std::uint8_t times_hung_back_ = 0;
};

inline RwLock::Lock RwLock::async_lock() noexcept { return {*this, Access::write}; }
inline RwLock::Lock RwLock::async_lock_shared() noexcept { return {*this, Access::read}; }

}  // namespace weft
