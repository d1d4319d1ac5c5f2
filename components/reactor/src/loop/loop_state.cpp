#include "loop/loop_state.hpp"

#include <weft/reactor/errors.hpp>

#include <stdexcept>

#include "batch.hpp"
#include "io/file_job.hpp"
#include "lanes.hpp"

namespace weft::reactor::detail {
namespace {

constexpr Loop::Id one_use = Loop::Id{1} << 32;
constexpr std::array event_of_side{event::readable, event::writable};

}  // namespace

LoopState::LoopState(const Options& options) : choice_(choose_backend(options, 1)) {}

LoopState::~LoopState() {
  make_batch();
  Locked held(mutex_);
  changed_.wait(held, [this]() WEFT_REQUIRES(mutex_) { return away_ == 0; });
  for (const Slot* slot : due_) {
    if (slot->gives_descriptor && slot->outcome) ::close(static_cast<int>(*slot->outcome));
  }
}

LoopState::Slot& LoopState::take_slot(Loop::Callback done) {
  if (!done) throw std::invalid_argument("weft: an operation of a reactor::Loop needs a callback");
  if (free_.empty()) {
    Slot& fresh = slots_.emplace_back();
    fresh.loop = this;
    fresh.id = slots_.size() - 1;
    free_.push_back(&fresh);
  }
  Slot& slot = *free_.back();
  free_.pop_back();
  slot.id += one_use;
  slot.gives_descriptor = slot.is_away = false;
  slot.done = std::move(done);
  return slot;
}

void LoopState::complete(Slot& slot, Result<std::size_t> outcome) {
  slot.attempt = nullptr;
  slot.outcome = outcome;
  due_.push_back(&slot);
}

Loop::Id LoopState::start_on_socket(int fd, bool writes, Attempt attempt, Loop::Callback done,
                                    Coverage at_best) {
  Slot& slot = take_slot(std::move(done));
  const auto first = status().failure ? failure(io::IoErrc::reactor_failed) : attempt();
  if (!must_wait(first)) {
    complete(slot, first);
    return slot.id;
  }
  Watch& watch = watches_[fd];
  if (const Events wanted = watch.watched | event_of_side[writes]; wanted != watch.watched) {
    const Result<Coverage> coverage = poller().watch(fd, wanted, watch.watched != 0);
    if (!coverage) {
      complete(slot, failure(coverage.error()));
      drop_if_unused(fd);
      return slot.id;
    }
    watch.watched = wanted;
    watch.coverage = *coverage;
  }
  slot.fd = fd;
  slot.attempt = std::move(attempt);
  slot.coverage = at_best;
  slot.looks = 0;
  watch.waiting[writes].push_back(&slot);
  remind_if_needed(watch, slot);
  return slot.id;
}

void LoopState::remind_if_needed(const Watch& watch, Slot& slot) {
  const Coverage coverage = std::max(watch.coverage, slot.coverage);
  if (coverage != Coverage::full) poller().reminders.set(slot.fd, coverage, slot.looks++);
}

void LoopState::serve(const Event& event) {
  const auto found = watches_.find(event.fd);
  if (found == watches_.end()) return;
  Watch& watch = found->second;
  for (std::size_t side = 0; side < watch.waiting.size(); ++side) {
    std::deque<Slot*>& waiting = watch.waiting[side];
    while ((event.events & event_of_side[side]) != 0 && !waiting.empty()) {
      const Result<std::size_t> outcome = waiting.front()->attempt();
      if (must_wait(outcome)) {
        remind_if_needed(watch, *waiting.front());
        break;
      }
      complete(*waiting.front(), outcome);
      waiting.pop_front();
    }
  }
  drop_if_unused(event.fd);
}

void LoopState::drop_if_unused(int fd) {
  const Watch& watch = watches_.at(fd);
  if (!watch.waiting[0].empty() || !watch.waiting[1].empty()) return;
  if (watch.watched != 0) poller().unwatch(fd, watch.watched);
  poller().reminders.cancel(fd);
  watches_.erase(fd);
}

void LoopState::mark_as_giving_descriptor(Loop::Id id) noexcept {
  slots_[id % one_use].gives_descriptor = true;
}

bool LoopState::cancel(Loop::Id id) {
  if (id % one_use >= slots_.size()) return false;
  Slot& slot = slots_[id % one_use];
  if (slot.id != id || !slot.attempt) return false;
  Watch& watch = watches_.at(slot.fd);
  for (std::deque<Slot*>& waiting : watch.waiting) std::erase(waiting, &slot);
  drop_if_unused(slot.fd);
  complete(slot, failure(Errc::cancelled));
  return true;
}

Loop::Id LoopState::start_on_file(Request::Kind kind, int fd, io::Bytes memory,
                                  std::uint64_t offset, Loop::Callback done) {
  Slot& slot = take_slot(std::move(done));
  slot.kind = kind;
  slot.fd = fd;
  slot.memory = memory;
  slot.offset = offset;
  if (status().failure) {
    complete(slot, failure(io::IoErrc::reactor_failed));
  } else if (static_cast<std::int64_t>(offset) < 0) {
    complete(slot, failure(EINVAL));
  } else if (choice_.parts.ring) {
    batch_.push_back(&slot);
  } else if (const std::size_t cached =
                 kind == Request::Kind::read ? read_if_cached(fd, memory, offset) : 0) {
    complete(slot, cached);
  } else {
    hand_over(slot);
    run_in_pool_or_fail(slot);
  }
  return slot.id;
}

void LoopState::make_batch() {
  if (batch_.empty()) return;
  Ring& ring = *choice_.parts.ring;
  read_cached_together(ring, batch_);
  for (Request* request : batch_) hand_over(static_cast<Slot&>(*request));
  for (Request* left : std::span(batch_).subspan(ring.start(batch_))) left->on_done(-ECANCELED);
  batch_.clear();
}

void LoopState::Slot::on_done(int result) noexcept {
  if (!is_away) return loop->complete(*this, to_result(result));
  did_nothing(result) ? loop->run_in_pool_or_fail(*this)
                      : loop->hand_back(*this, to_result(result));
}

void LoopState::hand_over(Slot& slot) {
  slot.is_away = true;
  const Locked held(mutex_);
  ++away_;
}

void LoopState::run_in_pool_or_fail(Slot& slot) {
  const Result<void> posted =
      run_in_pool(Lane::files, [this, &slot] { hand_back(slot, perform_blocking(slot, false)); });
  if (!posted) hand_back(slot, failure(posted.error()));
}

void LoopState::hand_back(Slot& slot, Result<std::size_t> outcome) {
  slot.outcome = outcome;
  const Locked held(mutex_);
  handed_back_.push_back(&slot);
  --away_;
  wake();
}

void LoopState::post(std::function<void()> work) {
  if (!work) throw std::invalid_argument("weft: reactor::Loop::post needs a function");
  const Locked held(mutex_);
  posted_.push_back(std::move(work));
  wake();
}

void LoopState::stop() noexcept {
  const Locked held(mutex_);
  stopping_ = true;
  wake();
}

// Under `mutex_`, so that the loop cannot be destroyed meanwhile.
void LoopState::wake() noexcept {
  if (!std::exchange(is_woken_, true)) poller().wake();
  changed_.notify_one();
}

void LoopState::collect_from_threads() {
  const Locked held(mutex_);
  if (!std::exchange(is_woken_, false)) return;
  due_.insert(due_.end(), handed_back_.begin(), handed_back_.end());
  handed_back_.clear();
  std::ranges::move(posted_, std::back_inserter(due_work_));
  posted_.clear();
}

void LoopState::poll(TimePoint deadline) {
  make_batch();
  if (has_due()) deadline = at_once;
  if (status().failure) {
    Locked held(mutex_);
    const TimePoint limit = std::min(
        deadline, deadline_after(std::chrono::steady_clock::now(), std::chrono::hours(24)));
    changed_.wait_until(held, limit, [this]() WEFT_REQUIRES(mutex_) { return is_woken_; });
    return;
  }
  if (deadline == at_once && watches_.empty()) return;
  const Result<std::span<const Event>> events = poller().poll(deadline);
  if (!events) return fail(events.error());
  for (const Event& event : *events) serve(event);
}

void LoopState::fail(std::error_code error) {
  choice_.status.failure = error;
  for (Slot& slot : slots_) {
    if (slot.attempt) complete(slot, failure(io::IoErrc::reactor_failed));
  }
  watches_.clear();
}

// Only what is due now, so that callbacks which are always ready do not keep the rest waiting.
std::size_t LoopState::run_due() {
  const std::size_t callbacks = due_.size();
  const std::size_t works = due_work_.size();
  for (std::size_t left = callbacks; left > 0; --left) {
    Slot& slot = *due_.front();
    due_.pop_front();
    free_.push_back(&slot);
    const Result<std::size_t> outcome = slot.outcome;
    std::exchange(slot.done, nullptr)(outcome);
  }
  for (std::size_t left = works; left > 0; --left) {
    const std::function<void()> work = std::move(due_work_.front());
    due_work_.pop_front();
    work();
  }
  return callbacks + works;
}

bool LoopState::run_round(TimePoint deadline, std::size_t& count) {
  if (std::exchange(is_running_, true)) {
    throw std::logic_error("weft: a callback of a reactor::Loop called run or run_once");
  }
  const std::unique_ptr<bool, void (*)(bool*)> running(&is_running_,
                                                       [](bool* flag) { *flag = false; });
  collect_from_threads();
  do {
    if (stopping_.exchange(false)) return false;
    poll(deadline);
    collect_from_threads();
  } while (!has_due() && std::chrono::steady_clock::now() < deadline);
  count = run_due();
  return !stopping_.exchange(false);
}

std::size_t LoopState::run_once(TimePoint deadline) {
  std::size_t count = 0;
  run_round(deadline, count);
  return count;
}

void LoopState::run() {
  std::size_t count = 0;
  while (run_round(pending() > 0 ? never : at_once, count) && (count > 0 || pending() > 0)) {
  }
}

}  // namespace weft::reactor::detail
