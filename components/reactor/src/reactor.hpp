#pragma once

// One poller, as a worker's driver, and the descriptors that live on it.
//
// Invariants
// - Whoever holds `polling_` may poll. The worker holds it for as long as it sleeps in the poller,
//   so nobody else can take its wake-up.
// - A descriptor that has left stays in `departed_` until a poll begins or ends, so an event that
//   was fetched earlier finds it alive.
// - Locks are taken in the order `polling_`, a descriptor's, `residents_lock_`.
// - With nothing to watch, the worker sleeps on `parker_`, which is cheaper to wake. It sets
//   `sleep_` and then looks for work; others add work and then read `sleep_`. All four are
//   sequentially consistent, so one of them sees the other.

#include <weft/core/detail/parker.hpp>
#include <weft/core/driver.hpp>
#include <weft/core/introspection.hpp>
#include <weft/reactor/detail/descriptor_operation.hpp>

#include <mutex>
#include <unordered_set>
#include <vector>

#include "backend/poller.hpp"
#include "process_wide.hpp"

namespace weft::reactor::detail {

class ReactorGroup;

class Reactor final : public Driver, public std::enable_shared_from_this<Reactor> {
 public:
  Reactor(ReactorGroup& group, std::unique_ptr<Poller> poller) noexcept;

  /// Null unless the caller is a worker with a reactor.
  static Reactor* of_this_worker() noexcept;

  void poll() noexcept override;
  bool expects_events() noexcept override { return in_flight.load() > 0; }
  bool can_sleep() const noexcept override { return true; }
  void sleep_until(TimePoint deadline) noexcept override;
  void wake() noexcept override;

  /// Error: `IoErrc::reactor_failed`.
  Result<void> admit(DescriptorPtr descriptor) noexcept;
  /// The descriptor is no longer watched.
  void release(const DescriptorPtr& descriptor) noexcept;
  /// Sends every descriptor away and ends every request, for when nobody is going to poll.
  void vacate() noexcept;

  // As the poller's, and they see to it that the batch is submitted.
  bool submit(Request& request) noexcept;
  void cancel(Request& request) noexcept;

  /// Whether so many requests complete together that one more is cheaper than a system call.
  bool is_busy() const noexcept { return is_busy_.load(std::memory_order_relaxed); }
  /// `is_busy`, but now and then true anyway: calls that are never batched would not make it busy.
  bool should_try_batch() noexcept;

  Poller& poller() noexcept { return *poller_; }
  /// Only for this reactor's own worker; others may outlive the group.
  ReactorGroup& group() const noexcept { return group_; }
  std::size_t load() const noexcept { return load_.load(std::memory_order_relaxed); }
  bool is_inherited() const noexcept { return generation_ != fork_generation(); }
  bool has_failed() const noexcept { return failure_.load() != 0; }
  std::error_code failure() const noexcept;

  // For introspection.
  InFlight::Counter in_flight{0};
  std::atomic<std::uint64_t> polls{0};
  std::atomic<std::uint64_t> events{0};

 private:
  enum class Sleep : std::uint8_t { awake, notified, on_parker, in_poller };

  bool is_in_use() const noexcept;
  void run_poller(TimePoint deadline) noexcept;
  void forget_departed() noexcept;
  void wake_if_asleep() noexcept;
  std::vector<DescriptorPtr> list_residents() noexcept;
  void fail(std::error_code error) noexcept;

  ReactorGroup& group_;
  const std::unique_ptr<Poller> poller_;
  const std::uint32_t generation_ = fork_generation();
  std::mutex polling_;
  std::atomic<Sleep> sleep_{Sleep::awake};
  weft::detail::Parker parker_;
  std::atomic<int> failure_{0};
  std::atomic<bool> is_busy_{false};
  std::atomic<unsigned> unbatched_{0};

  std::mutex residents_lock_;
  std::unordered_set<DescriptorPtr> residents_;
  std::vector<DescriptorPtr> departed_;
  std::atomic<std::size_t> load_{0};
  std::atomic<bool> has_departed_{false};
};

/// False once the caller's deadline has passed, when only what is done at once counts.
bool has_time_to_batch() noexcept;

}  // namespace weft::reactor::detail
