#include "worker/housekeeping.hpp"

#include <system_error>

#include "task/reclaim.hpp"
#include "worker/worker.hpp"

namespace weft::detail {
namespace {

constexpr std::uint32_t most_quiet_rounds = 3;
constexpr std::uint64_t rounds_between_busy_trims = 8;
constexpr Duration slice_beside_tasks = std::chrono::microseconds(300);
constexpr Duration slice_while_all_sleep = std::chrono::milliseconds(10);
constexpr std::size_t stacks_kept_between_runs = 64;
/// For the frames of the call that trims the stack it runs on.
constexpr std::size_t own_stack_margin = 16 << 10;

}  // namespace

Housekeeping::Housekeeping(WorkerPool& pool)
    : pool_(pool),
      has_monitor_(pool.is_threaded()),
      workers_(pool.queues.most_workers()),
      trimmer_(pool.stacks),
      calls_from_outside_(Reclaimer::instance().calls_from_outside()) {
  if (has_monitor_) Reclaimer::instance().add_watcher(pool_.monitor_parker);
}

Housekeeping::~Housekeeping() {
  Reclaimer::instance().remove_watcher(pool_.monitor_parker);
  if (malloc_trimmer_.joinable()) malloc_trimmer_.join();
  Reclaimer::instance().reclaim_burst();
}

bool Housekeeping::has_been_active() const noexcept {
  for (const SharedWorker& worker : pool_.workers()) {
    if (!worker.idle || worker.counters.runs.value() != workers_[worker.index].runs) return true;
  }
  return Reclaimer::instance().calls_from_outside() != calls_from_outside_;
}

TimePoint Housekeeping::next_due() noexcept {
  if (next_round_ == never && has_been_active()) {
    next_round_ = std::chrono::steady_clock::now() + Reclaimer::period;
  }
  return next_round_;
}

void Housekeeping::work(TimePoint now) noexcept {
  if (now < next_due()) return;
  if (!std::exchange(is_in_round_, true)) begin_round(now);
  while (pool_.stacks.cool_one() || trimmer_.trim_some() || Reclaimer::instance().reclaim_some()) {
    if (!may_go_on(std::chrono::steady_clock::now() - now)) return;
  }
  is_in_round_ = false;
  end_round();
}

bool Housekeeping::may_go_on(Duration spent) const noexcept {
  const bool all_sleep = has_monitor_ && pool_.idle.sleepers() == pool_.config.workers;
  return spent < (all_sleep ? slice_while_all_sleep : slice_beside_tasks);
}

void Housekeeping::begin_round(TimePoint now) noexcept {
  ++rounds_;
  const std::uint64_t calls = Reclaimer::instance().calls_from_outside();
  quiet_rounds_ = std::exchange(calls_from_outside_, calls) == calls ? quiet_rounds_ + 1 : 0;
  look_at_workers();
  pool_.stacks.end_period();
  trimmer_.begin_pass(quiet_rounds_ >= most_quiet_rounds);
  Reclaimer::instance().end_period(now);
}

// A worker trims its stacks once it has gone quiet, and now and then if it never does.
void Housekeeping::look_at_workers() noexcept {
  for (SharedWorker& worker : pool_.workers()) {
    WorkerState& state = workers_[worker.index];
    // In this order, so that a worker which is seen idle has no run that goes unnoticed.
    const bool is_idle = worker.idle;
    const std::uint64_t runs = worker.counters.runs.value();
    const bool is_active = std::exchange(state.runs, runs) != runs || !is_idle;
    if (is_active) quiet_rounds_ = 0;
    const bool was_active = std::exchange(state.was_active, is_active);
    if (is_active ? rounds_ % rounds_between_busy_trims != 0 : !was_active) continue;
    state.must_trim = true;
    if (has_monitor_ && !worker.is_spare && !is_active) pool_.wake_worker(worker.index);
  }
}

void Housekeeping::end_round() noexcept {
  Reclaimer& reclaimer = Reclaimer::instance();
  if (!is_trimming_malloc_ && reclaimer.claim_malloc_trim()) trim_malloc();
  const bool goes_on =
      quiet_rounds_ == 0 ||
      (quiet_rounds_ < most_quiet_rounds &&
       (trimmer_.has_put_off_any() || pool_.stacks.has_warm() || reclaimer.has_surplus()));
  next_round_ = goes_on ? std::chrono::steady_clock::now() + Reclaimer::period : never;
}

// It cannot be done in slices, and the monitor must not be away for so long.
void Housekeeping::trim_malloc() noexcept {
  if (!has_monitor_) return Reclaimer::instance().trim_malloc();
  if (malloc_trimmer_.joinable()) malloc_trimmer_.join();
  is_trimming_malloc_ = true;
  const auto trim = [this] {
    Reclaimer::instance().trim_malloc();
    is_trimming_malloc_ = false;
  };
  try {
    malloc_trimmer_ = std::thread(trim);
  } catch (const std::system_error&) {
    trim();
  }
}

void Housekeeping::finish() noexcept {
  pool_.stacks.keep_only(stacks_kept_between_runs);
  while (pool_.stacks.cool_one()) {
  }
  Reclaimer::instance().reclaim_burst();
}

[[gnu::noinline]] TimePoint Worker::do_chores() noexcept {
  Housekeeping& housekeeping = pool.housekeeping;
  if (!pool.is_threaded()) housekeeping.work(std::chrono::steady_clock::now());
  if (housekeeping.take_request_to_trim(shared.index)) {
    for (Fiber* spare : spare_stacks_) spare->trim();
    fiber_->trim_below(static_cast<std::byte*>(__builtin_frame_address(0)) - own_stack_margin);
  }
  return pool.is_threaded() ? never : housekeeping.next_due();
}

}  // namespace weft::detail
