#pragma once

// Stopping and resuming a heap's threads, and putting the stopped ones to work.
//
// `Handshake` decides who may run; this adds the sleeping. Whoever changes what a sleeper waits for
// takes `mutex_` before it notifies, and a sleeper checks under `mutex_`, so no wake is lost.

#include <weft/core/clock.hpp>
#include <weft/core/plugin.hpp>

#include <atomic>
#include <condition_variable>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <mutex>
#include <vector>

#include "platform/locked.hpp"
#include "threads/handshake.hpp"

namespace weft::gc::detail {

class World {
 public:
  /// Gets the helper's index, from 1. Index 0 is the collecting thread's.
  using Job = std::function<void(std::size_t index)>;

  /// Returns when the caller may run. Until then it helps with what is on offer.
  void enter() noexcept;
  void leave() noexcept;

  // For the collecting thread, in this order.
  [[nodiscard]] bool try_stop() noexcept { return handshake_.try_stop(); }
  /// False if threads are still running after `patience`.
  bool await_stopped(Duration patience) noexcept;
  /// Lets up to `helpers` stopped threads run `job`, though none may come.
  void offer(const Job& job, std::size_t helpers) noexcept;
  /// Brings idle workers to the offer too.
  void wake_workers(std::size_t helpers) noexcept;
  /// Ends the offer, and waits for those who took it. Returns how many did.
  std::size_t withdraw() noexcept;
  /// If it has collected.
  void count_collection() noexcept { collections_.fetch_add(1, std::memory_order_relaxed); }
  /// Also to give up while threads are still running.
  void resume() noexcept;

  std::uint64_t collections() const noexcept {
    return collections_.load(std::memory_order_relaxed);
  }
  /// Whether pauses will be over sooner than a sleeping thread could be woken, and there are
  /// processors for the stopped threads to wait on.
  void expect_short_pauses(bool expects) noexcept;

  void add_host(PluginHost& host);
  void remove_host(PluginHost& host) noexcept;

 private:
  void help_until_over(Handshake::Pause pause) noexcept;

  alignas(weft::detail::cache_line) Handshake handshake_;
  std::atomic<std::uint64_t> collections_{0};
  std::atomic<Duration> stay_awake_{};
  std::atomic<std::uint64_t> offers_{0};
  std::atomic<std::size_t> helping_{0};

  std::mutex mutex_;
  std::condition_variable all_stopped_;
  std::condition_variable news_;
  const Job* job_ WEFT_GUARDED_BY(mutex_) = nullptr;
  std::size_t helpers_wanted_ WEFT_GUARDED_BY(mutex_) = 0;
  std::size_t helpers_joined_ WEFT_GUARDED_BY(mutex_) = 0;

  std::mutex hosts_mutex_;
  std::vector<PluginHost*> hosts_ WEFT_GUARDED_BY(hosts_mutex_);
};

}  // namespace weft::gc::detail
