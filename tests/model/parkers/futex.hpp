#pragma once

// A model of the futex, under core's `Parker`. The portable `sleep` does nothing that a futex may
// not: it returns true once the state has changed, and false at the deadline.

#include <weft/core/detail/parker.hpp>
#include <weft/core/spin_lock.hpp>

#include <array>
#include <mutex>
#include <utility>

#include "model.hpp"

namespace weft::model {

/// Any deadline but `never` may pass at any moment.
inline constexpr TimePoint some_time{};

/// The first base of a scenario.
class WithFutex {
 public:
  WithFutex() { current = this; }

  /// False after a timeout. As in the kernel, a wake that finds the sleeper still queued wins.
  bool wait(const void* address, auto is_unchanged, bool has_deadline) {
    Sleeper& self = sleepers_[backend::thread_index()];
    {
      const std::lock_guard held(lock_);
      if (!is_unchanged()) return true;
      self.address = address;
    }
    // Only a sleep with no deadline can last for ever, which is how a lost wake shows.
    const bool is_spurious = choose(3) == 0;
    if ((is_spurious || has_deadline) && leave_queue(self)) return is_spurious;
    self.woken.wait();
    return true;
  }

  void wake_one(const void* address) {
    const std::lock_guard held(lock_);
    for (Sleeper& sleeper : sleepers_) {
      if (sleeper.address != address) continue;
      sleeper.address = nullptr;
      return sleeper.woken.post();
    }
  }

  static inline WithFutex* current = nullptr;

 private:
  struct Sleeper {
    const void* address = nullptr;  // null unless queued
    Signal woken;
  };

  bool leave_queue(Sleeper& sleeper) {
    const std::lock_guard held(lock_);
    return std::exchange(sleeper.address, nullptr) != nullptr;
  }

  SpinLock lock_;
  std::array<Sleeper, 4> sleepers_;
};

inline void park(detail::Parker& parker) {
  expect(parker.park_until(never), "a park with no deadline gave up");
}

}  // namespace weft::model

namespace weft::detail {

inline bool Parker::sleep(TimePoint deadline) noexcept {
  const auto is_asleep = [this] { return state_.load(std::memory_order_relaxed) == asleep; };
  return model::WithFutex::current->wait(&state_, is_asleep, deadline != never);
}

inline void Parker::wake(const void* state) noexcept { model::WithFutex::current->wake_one(state); }

}  // namespace weft::detail
