#pragma once

// One poller, as a worker's driver, the descriptors that live on it, and its next batch.
//
// Invariants
// - Whoever holds `polling_` may poll, and may make the batch. The worker holds it for as long as
//   it sleeps in the poller, so nobody else can take its wake-up.
// - Several descriptors may have one number, if some are borrowed. The poller watches it for all of
//   them until the last has left, and each hears of every event.
// - A descriptor that leaves while events are being delivered stays in `departed_` until the next.
// - Locks are taken in the order `polling_`, a descriptor's, `residents_lock_`.
// - With nothing to watch, the worker sleeps on `parker_`, which is cheaper to wake. It sets
//   `sleep_` and then looks for work; others add work and then read `sleep_`. All four are
//   sequentially consistent, so one of them sees the other.

#include <weft/core/detail/parker.hpp>
#include <weft/core/driver.hpp>
#include <weft/core/introspection.hpp>
#include <weft/core/spin_lock.hpp>
#include <weft/reactor/detail/descriptor_operation.hpp>

#include <mutex>
#include <unordered_map>
#include <vector>

#include "batch.hpp"
#include "locked.hpp"
#include "placement.hpp"
#include "process_wide.hpp"

namespace weft::reactor::detail {

class ReactorGroup;

class Reactor final : public Driver, public std::enable_shared_from_this<Reactor> {
 public:
  /// Without a poller it is only something to sleep in. `ring` may be null too.
  Reactor(ReactorGroup& group, std::unique_ptr<Poller> poller, Ring* ring) noexcept;

  /// Null unless the caller is a worker with a reactor.
  static Reactor* of_this_worker() noexcept;

  void poll() noexcept override;
  bool expects_events() noexcept override { return in_flight.load() > 0; }
  bool can_sleep() const noexcept override { return true; }
  void sleep_until(TimePoint deadline) noexcept override;
  void wake() noexcept override;

  /// Takes the descriptor in, or watches it anew. Errors: `IoErrc::reactor_failed`, the poller's.
  Result<Coverage> watch(Descriptor& descriptor, Events wanted) noexcept;
  /// The poller need not be told if the caller is about to close the file's last descriptor.
  void unwatch(const Descriptor& descriptor, bool is_last_descriptor) noexcept;
  /// See `Reminders::set`.
  void remind(int fd, Coverage coverage, unsigned looks) noexcept;
  /// Makes the batch and sends every descriptor away, for when nobody is going to poll.
  void vacate() noexcept;

  bool takes_requests() const noexcept { return ring_ != nullptr; }
  // These add to the batch, if it `takes_requests`.
  void submit(Request& request) noexcept;
  void submit(DeferredSend& send) noexcept;
  /// Whether so much happens in one poll that a call is cheaper in the batch.
  bool is_busy() const noexcept { return is_busy_.load(std::memory_order_relaxed); }
  /// `is_busy`, or several replies have been written since the last poll. Counts this one.
  bool should_batch_reply() noexcept;
  /// `is_busy`, but now and then true anyway: calls that are never batched would not make it busy.
  bool should_try_batch() noexcept;

  bool has_poller() const noexcept { return poller_ != nullptr; }
  /// Only for this reactor's own worker; others may outlive the group.
  ReactorGroup& group() const noexcept { return group_; }
  /// Where its descriptors should go, as its worker has too little to do; else null.
  Reactor* host() const noexcept { return host_.load(std::memory_order_relaxed); }
  const Utilisation& utilisation() const noexcept { return utilisation_; }
  std::size_t load() const noexcept { return load_.load(std::memory_order_relaxed); }
  bool is_inherited() const noexcept { return generation_ != fork_generation(); }
  bool has_failed() const noexcept { return failure_.load() != 0; }
  std::error_code failure() const noexcept;

  // For introspection.
  InFlight::Counter in_flight{0};
  std::atomic<std::uint64_t> polls{0};
  std::atomic<std::uint64_t> events{0};
  std::atomic<std::uint64_t> batched{0};

 private:
  enum class Sleep : std::uint8_t { awake, notified, on_parker, in_poller };

  struct Resident {
    DescriptorPtr descriptor;
    Events wanted = 0;
  };

  struct Batch {
    std::vector<DeferredSend*> sends;
    std::vector<Request*> requests;
  };

  bool has_residents() const noexcept { return load_.load() != 0 && !has_failed(); }
  bool is_in_use() const noexcept { return has_residents() || has_batch_.load(); }
  void wake_if_asleep() noexcept;
  void run_once(TimePoint deadline) noexcept WEFT_REQUIRES(polling_);
  // These two return how much they got done.
  std::size_t make_batch() noexcept WEFT_REQUIRES(polling_);
  std::size_t poll_and_deliver(TimePoint deadline) noexcept WEFT_REQUIRES(polling_);
  void deliver(std::span<const Event> fetched) noexcept WEFT_REQUIRES(polling_);
  void find_host() noexcept;
  std::vector<DescriptorPtr> list_residents() noexcept;
  void fail(std::error_code error) noexcept;

  ReactorGroup& group_;
  const std::unique_ptr<Poller> poller_;
  Ring* const ring_;
  const std::uint32_t generation_ = fork_generation();
  std::atomic<Sleep> sleep_{Sleep::awake};
  weft::detail::Parker parker_;
  std::atomic<int> failure_{0};
  std::atomic<bool> is_busy_{false};
  std::atomic<unsigned> unbatched_{0};
  std::atomic<unsigned> replies_since_poll_{0};
  std::atomic<Reactor*> host_{nullptr};

  std::mutex polling_;
  Batch in_the_making_ WEFT_GUARDED_BY(polling_);
  std::vector<Delivery> deliveries_ WEFT_GUARDED_BY(polling_);
  Utilisation utilisation_;
  /// Nothing lived here for a while, so nobody polled.
  std::atomic<bool> was_vacant_{true};

  SpinLock batch_lock_;
  Batch batch_ WEFT_GUARDED_BY(batch_lock_);
  std::atomic<bool> has_batch_{false};

  std::mutex residents_lock_;
  std::unordered_multimap<int, Resident> residents_ WEFT_GUARDED_BY(residents_lock_);
  std::vector<DescriptorPtr> departed_ WEFT_GUARDED_BY(residents_lock_);
  std::atomic<bool> is_delivering_{false};
  std::atomic<std::size_t> load_{0};
};

/// False once the caller's deadline has passed, when only what is done at once counts. Also for a
/// timer's callback, whose wait would block the thread that is to make the batch.
bool has_time_to_batch() noexcept;

}  // namespace weft::reactor::detail
