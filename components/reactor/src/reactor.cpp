#include "reactor.hpp"

#include <weft/core/detail/diagnostics.hpp>
#include <weft/core/interruption.hpp>
#include <weft/reactor/errors.hpp>

#include "descriptor.hpp"

namespace weft::reactor::detail {
namespace {

constexpr char driver_kind = 0;
// So many closed descriptors are worth waking a worker to free.
constexpr std::size_t most_departed = 256;
constexpr std::size_t fewest_events_when_busy = 4;
constexpr unsigned calls_between_trial_batches = 64;

}  // namespace

Reactor::Reactor(ReactorGroup& group, std::unique_ptr<Poller> poller) noexcept
    : Driver(&driver_kind), group_(group), poller_(std::move(poller)) {}

Reactor* Reactor::of_this_worker() noexcept {
  return static_cast<Reactor*>(find_driver(&driver_kind));
}

bool Reactor::is_in_use() const noexcept {
  return (load_.load() != 0 || has_departed_.load() || poller_->has_requests()) && !has_failed();
}

void Reactor::poll() noexcept {
  if (!is_in_use() || !poller_->needs_poll()) return;
  if (const std::unique_lock held(polling_, std::try_to_lock); held) run_poller(at_once);
}

void Reactor::sleep_until(TimePoint deadline) noexcept {
  const Sleep how = is_in_use() ? Sleep::in_poller : Sleep::on_parker;
  std::unique_lock held(polling_, std::defer_lock);
  if (how == Sleep::in_poller) held.lock();
  if (Sleep awake = Sleep::awake; sleep_.compare_exchange_strong(awake, how)) {
    if (how == Sleep::in_poller) {
      run_poller(deadline);
    } else if (!is_in_use()) {
      parker_.park_until(deadline);
    }
  }
  sleep_.exchange(Sleep::awake);
}

void Reactor::wake() noexcept {
  const Sleep before = sleep_.exchange(Sleep::notified);
  if (before == Sleep::on_parker) parker_.unpark();
  if (before == Sleep::in_poller) poller_->wake();
}

void Reactor::wake_if_asleep() noexcept {
  if (sleep_.load() >= Sleep::on_parker) wake();
}

void Reactor::run_poller(TimePoint deadline) noexcept {
  if (has_failed()) return;
  const Result<std::size_t> count = poller_->poll(deadline);
  if (!count) fail(count.error());
  forget_departed();
  constexpr auto relaxed = std::memory_order_relaxed;
  is_busy_.store(count.value_or(0) >= fewest_events_when_busy, relaxed);
  polls.store(polls.load(relaxed) + 1, relaxed);
  events.store(events.load(relaxed) + count.value_or(0), relaxed);
}

bool Reactor::should_try_batch() noexcept {
  if (!poller_->takes_requests()) return false;
  return is_busy() ||
         unbatched_.fetch_add(1, std::memory_order_relaxed) % calls_between_trial_batches ==
             calls_between_trial_batches - 1;
}

bool has_time_to_batch() noexcept {
  const TimePoint deadline = current_deadline();
  return deadline == never || Clock::now() < deadline;
}

void Reactor::forget_departed() noexcept {
  if (!has_departed_.load(std::memory_order_relaxed)) return;
  const std::lock_guard held(residents_lock_);
  departed_.clear();
  has_departed_ = false;
}

Result<void> Reactor::admit(DescriptorPtr descriptor) noexcept {
  {
    const std::lock_guard held(residents_lock_);
    if (has_failed()) return std::unexpected(io::IoErrc::reactor_failed);
    residents_.insert(std::move(descriptor));
    load_ = residents_.size();
  }
  if (sleep_.load() == Sleep::on_parker) wake();
  return {};
}

void Reactor::release(const DescriptorPtr& descriptor) noexcept {
  std::unique_lock held(residents_lock_);
  residents_.erase(descriptor);
  load_ = residents_.size();
  departed_.push_back(descriptor);
  has_departed_ = true;
  if (departed_.size() % most_departed != 0) return;
  held.unlock();
  wake();
}

bool Reactor::submit(Request& request) noexcept {
  if (!poller_->submit(request)) return false;
  wake_if_asleep();
  return true;
}

void Reactor::cancel(Request& request) noexcept {
  poller_->cancel(request);
  wake_if_asleep();
}

std::vector<DescriptorPtr> Reactor::list_residents() noexcept {
  const std::lock_guard held(residents_lock_);
  return {residents_.begin(), residents_.end()};
}

void Reactor::vacate() noexcept {
  const std::lock_guard held(polling_);
  for (const DescriptorPtr& resident : list_residents()) resident->leave(*this);
  while (poller_->has_requests() && !has_failed()) run_poller(never);
  forget_departed();
}

void Reactor::fail(std::error_code error) noexcept {
  weft::detail::report("a reactor has failed, and its I/O ends with errors: " + error.message());
  failure_ = error.value();
  for (const DescriptorPtr& resident : list_residents()) resident->fail(*this);
  poller_->abandon();
}

std::error_code Reactor::failure() const noexcept {
  return has_failed() ? os_error(failure_.load()) : std::error_code();
}

}  // namespace weft::reactor::detail
