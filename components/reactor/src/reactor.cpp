#include "reactor.hpp"

#include <weft/core/detail/diagnostics.hpp>
#include <weft/core/interruption.hpp>
#include <weft/reactor/errors.hpp>

#include "descriptor.hpp"
#include "reactor_group.hpp"

namespace weft::reactor::detail {
namespace {

constexpr char driver_kind = 0;
constexpr std::size_t fewest_events_when_busy = 4;
constexpr unsigned most_replies_alone = 2;
constexpr unsigned calls_between_trial_batches = 64;

/// For a counter that one thread at a time writes.
void add_alone(std::atomic<std::uint64_t>& counter, std::size_t amount) noexcept {
  counter.store(counter.load(std::memory_order_relaxed) + amount, std::memory_order_relaxed);
}

}  // namespace

Reactor::Reactor(ReactorGroup& group, std::unique_ptr<Poller> poller, Ring* ring) noexcept
    : Driver(&driver_kind), group_(group), poller_(std::move(poller)), ring_(ring) {}

Reactor* Reactor::of_this_worker() noexcept {
  return static_cast<Reactor*>(find_driver(&driver_kind));
}

void Reactor::poll() noexcept {
  if (!is_in_use()) return;
  if (!polling_.try_lock()) return;
  const Locked held(polling_, std::adopt_lock);
  run_once(at_once);
}

void Reactor::sleep_until(TimePoint deadline) noexcept {
  const auto falls_asleep = [this](Sleep how) {
    Sleep awake = Sleep::awake;
    return sleep_.compare_exchange_strong(awake, how);
  };
  if (is_in_use()) {
    const Locked held(polling_);
    if (falls_asleep(Sleep::in_poller)) run_once(deadline);
  } else if (falls_asleep(Sleep::on_parker) && !is_in_use()) {
    parker_.park_until(deadline);
  }
  sleep_.exchange(Sleep::awake);
}

void Reactor::wake() noexcept {
  const Sleep before = sleep_.exchange(Sleep::notified);
  if (before == Sleep::on_parker) parker_.unpark();
  if (before == Sleep::in_poller && poller_) poller_->wake();
}

void Reactor::wake_if_asleep() noexcept {
  if (sleep_.load() >= Sleep::on_parker) wake();
}

void Reactor::run_once(TimePoint deadline) noexcept {
  std::size_t count = has_batch_.load() ? make_batch() : 0;
  if (has_residents()) count += poll_and_deliver(count > 0 ? at_once : deadline);
  is_busy_.store(ring_ && count >= fewest_events_when_busy, std::memory_order_relaxed);
  replies_since_poll_.store(0, std::memory_order_relaxed);
  add_alone(polls, 1);
  add_alone(events, count);
}

std::size_t Reactor::make_batch() noexcept {
  {
    const Locked held(batch_lock_);
    std::swap(batch_, in_the_making_);
    has_batch_.store(false, std::memory_order_relaxed);
  }
  auto& [sends, requests] = in_the_making_;
  const std::size_t count = sends.size() + requests.size();
  add_alone(batched, send_together(*ring_, sends) + read_cached_together(*ring_, requests));
  for (Request* left : std::span(requests).subspan(ring_->start(requests))) {
    left->on_done(-ECANCELED);
  }
  sends.clear();
  requests.clear();
  return count;
}

std::size_t Reactor::poll_and_deliver(TimePoint deadline) noexcept {
  const auto now = [] { return std::chrono::steady_clock::now(); };
  const bool sleeps = deadline != at_once;
  if (was_vacant_.load(std::memory_order_relaxed)) {
    was_vacant_.store(false, std::memory_order_relaxed);
    utilisation_.restart(now());
    host_.store(nullptr, std::memory_order_relaxed);
  }
  if (sleeps) utilisation_.begin_sleep(now());
  const Result<std::span<const Event>> fetched = poller_->poll(deadline);
  // From here on, a `wake` needs no system call.
  if (sleeps) sleep_.exchange(Sleep::notified);
  if (!fetched) {
    fail(fetched.error());
    return 0;
  }
  if (utilisation_.end_poll(now(), sleeps, !fetched->empty())) find_host();
  if (!fetched->empty()) deliver(*fetched);
  return fetched->size();
}

void Reactor::deliver(std::span<const Event> fetched) noexcept {
  Locked held(residents_lock_);
  departed_.clear();
  for (const Event& event : fetched) {
    for (auto [next, end] = residents_.equal_range(event.fd); next != end; ++next) {
      deliveries_.push_back({next->second.descriptor.get(), event.events});
    }
  }
  is_delivering_.store(true, std::memory_order_relaxed);
  held.unlock();
  if (ring_ && deliveries_.size() >= Ring::fewest_worth_a_batch) {
    add_alone(batched, deliver_and_receive(*ring_, deliveries_));
  } else {
    for (const auto [descriptor, happened] : deliveries_) descriptor->on_events(happened);
  }
  deliveries_.clear();
  is_delivering_.store(false, std::memory_order_release);  // pairs with `unwatch`
}

void Reactor::find_host() noexcept {
  Reactor* found = group_.choose_host(*this);
  if (found && found != host()) found->utilisation_.expect(utilisation_.percent());
  host_.store(found, std::memory_order_relaxed);
}

bool Reactor::should_batch_reply() noexcept {
  if (is_busy()) return true;
  // Not atomically, as a count that is lost does no harm.
  const unsigned earlier = replies_since_poll_.load(std::memory_order_relaxed);
  replies_since_poll_.store(earlier + 1, std::memory_order_relaxed);
  return takes_requests() && earlier >= most_replies_alone;
}

bool Reactor::should_try_batch() noexcept {
  if (!takes_requests()) return false;
  return is_busy() ||
         unbatched_.fetch_add(1, std::memory_order_relaxed) % calls_between_trial_batches ==
             calls_between_trial_batches - 1;
}

bool has_time_to_batch() noexcept {
  return weft::detail::this_thread().task.load(std::memory_order_relaxed) &&
         !weft::detail::has_passed(current_deadline());
}

void Reactor::submit(Request& request) noexcept {
  {
    const Locked held(batch_lock_);
    batch_.requests.push_back(&request);
    has_batch_ = true;
  }
  wake_if_asleep();
}

void Reactor::submit(DeferredSend& send) noexcept {
  {
    const Locked held(batch_lock_);
    batch_.sends.push_back(&send);
    has_batch_ = true;
  }
  wake_if_asleep();
}

Result<Coverage> Reactor::watch(Descriptor& descriptor, Events wanted) noexcept {
  const int fd = descriptor.number();
  Locked held(residents_lock_);
  if (has_failed()) return std::unexpected(io::IoErrc::reactor_failed);
  Resident* own = nullptr;
  Events by_anyone = 0;
  for (auto [next, end] = residents_.equal_range(fd); next != end; ++next) {
    by_anyone |= next->second.wanted;
    if (next->second.descriptor.get() == &descriptor) own = &next->second;
  }
  const Result<Coverage> coverage = poller_->watch(fd, wanted | by_anyone, by_anyone != 0);
  if (!coverage) return coverage;
  if (!own) own = &residents_.emplace(fd, Resident{descriptor.shared_from_this()})->second;
  own->wanted = wanted;
  load_ = residents_.size();
  held.unlock();
  if (sleep_.load() == Sleep::on_parker) wake();
  return coverage;
}

void Reactor::unwatch(const Descriptor& descriptor, bool is_last_descriptor) noexcept {
  const int fd = descriptor.number();
  const Locked held(residents_lock_);
  auto own = residents_.equal_range(fd).first;
  while (own->second.descriptor.get() != &descriptor) ++own;
  const Events wanted = own->second.wanted;
  if (is_delivering_.load(std::memory_order_acquire)) {
    departed_.push_back(std::move(own->second.descriptor));
  }
  residents_.erase(own);
  load_ = residents_.size();
  if (residents_.empty()) was_vacant_.store(true, std::memory_order_relaxed);
  if (const auto heir = residents_.find(fd); heir != residents_.end()) {
    heir->second.wanted |= wanted;
    return;
  }
  poller_->reminders.cancel(fd);
  if (!is_last_descriptor) poller_->unwatch(fd, wanted);
}

void Reactor::remind(int fd, Coverage coverage, unsigned looks) noexcept {
  if (poller_->reminders.set(fd, coverage, looks)) wake_if_asleep();
}

std::vector<DescriptorPtr> Reactor::list_residents() noexcept {
  const Locked held(residents_lock_);
  std::vector<DescriptorPtr> list;
  list.reserve(residents_.size());
  for (const auto& [fd, resident] : residents_) list.push_back(resident.descriptor);
  return list;
}

void Reactor::vacate() noexcept {
  const Locked held(polling_);
  if (has_batch_.load()) make_batch();
  for (const DescriptorPtr& resident : list_residents()) resident->leave(*this);
}

void Reactor::fail(std::error_code error) noexcept {
  weft::detail::report("a reactor has failed, and its I/O ends with errors: " + error.message());
  failure_ = error.value();
  for (const DescriptorPtr& resident : list_residents()) resident->fail(*this);
}

std::error_code Reactor::failure() const noexcept {
  return has_failed() ? os_error(failure_.load()) : std::error_code();
}

}  // namespace weft::reactor::detail
