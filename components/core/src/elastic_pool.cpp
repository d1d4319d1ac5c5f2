#include <weft/core/detail/compiler.hpp>
#include <weft/core/detail/elastic_pool.hpp>

#include <algorithm>
#include <system_error>
#include <utility>

namespace weft::detail {
namespace {

/// No job counts for more, so that one preemption is soon forgotten.
constexpr Duration long_job_time = 2 * thread_wake_time;
constexpr Duration watcher_nap = std::chrono::microseconds(200);

struct Submitter {
  bool has_submitted = false;
  Linger linger;
};

WEFT_OPAQUE Submitter& this_submitter() noexcept {
  static constinit thread_local Submitter submitter;
  return *opaque(&submitter);
}

TimePoint steady_now() noexcept { return std::chrono::steady_clock::now(); }

}  // namespace

/// Holds the pool's lock. Threads that were called meanwhile are woken once it is released.
class ElasticPool::Locked {
 public:
  explicit Locked(std::mutex& mutex) noexcept : mutex_(mutex) { lock(); }
  Locked(const Locked&) = delete;
  Locked& operator=(const Locked&) = delete;
  ~Locked() { unlock(); }

  void wake_later(Member& member) noexcept { member.next_called = std::exchange(called_, &member); }

  void release_during(auto work) noexcept {
    unlock();
    work();
    lock();
  }

 private:
  // It is held far more briefly than it takes to sleep on it.
  void lock() noexcept {
    constexpr int tries = 32;
    constexpr int pause = 4;
    for (int attempt = 0; attempt < tries; ++attempt) {
      if (mutex_.try_lock()) return;
      for (int round = 0; round < pause; ++round) cpu_relax();
    }
    mutex_.lock();
  }

  void unlock() noexcept {
    mutex_.unlock();
    while (called_) std::exchange(called_, called_->next_called)->parker.unpark();
  }

  std::mutex& mutex_;
  Member* called_ = nullptr;
};

void ElasticPool::reserve() {
  const Locked held(mutex_);
  if (members_.empty()) add_thread();
  ++reserved_;
}

void ElasticPool::submit(Job job) noexcept {
  this_submitter().has_submitted = true;
  Locked held(mutex_);
  --reserved_;
  queue_.push_back(std::move(job));
  call_enough_threads(held);
  queued_.store(queue_.size(), std::memory_order_relaxed);
}

void ElasticPool::stop() noexcept {
  {
    Locked held(mutex_);
    if (std::exchange(stopping_, true)) return;
    while (!sleepers_.empty()) call_sleeper(held);
  }
  // No thread starts or retires any more.
  for (Member& member : members_) member.thread.join();
  if (retired_.joinable()) retired_.join();
  const Locked held(mutex_);
  members_.clear();
}

bool ElasticPool::has_calling_thread() {
  const Locked held(mutex_);
  return std::ranges::count(members_, std::this_thread::get_id(), &Member::id) > 0;
}

std::size_t ElasticPool::jobs_per_thread() const noexcept {
  return static_cast<std::size_t>(thread_wake_time / std::max(job_time_, Duration(1)));
}

void ElasticPool::call_enough_threads(Locked& held) noexcept {
  for (;;) {
    const std::size_t share = watcher_ ? jobs_per_thread() : 1;
    const std::size_t covered = share > 1 ? share * (looking_ + (latest_ ? 1 : 0)) : looking_;
    if (queue_.size() <= covered) return;
    if (!sleepers_.empty()) {
      call_sleeper(held);
      continue;
    }
    if (members_.size() == options_.max_threads || stopping_) return;
    try {
      add_thread();
    } catch (const std::system_error&) {
      return;  // The threads that there are will get to it.
    }
  }
}

void ElasticPool::call_sleeper(Locked& held) noexcept {
  const bool spares_watcher = sleepers_.back() == watcher_ && sleepers_.size() > 1;
  Member& sleeper = **(sleepers_.end() - (spares_watcher ? 2 : 1));
  get_up(sleeper);
  held.wake_later(sleeper);
}

void ElasticPool::get_up(Member& self) noexcept {
  sleepers_.erase(std::find(sleepers_.rbegin(), sleepers_.rend(), &self).base() - 1);
  if (watcher_ == &self) watcher_ = nullptr;
  self.is_asleep = false;
  ++looking_;
}

void ElasticPool::add_thread() {
  const auto member = members_.emplace(members_.end());
  try {
    member->thread = options_.start_thread([this, member] { serve(member); });
  } catch (...) {
    members_.erase(member);
    throw;
  }
  ++looking_;
}

void ElasticPool::serve(Members::iterator self) noexcept {
  std::thread earlier;
  {
    Locked held(mutex_);
    self->id = std::this_thread::get_id();
    do {
      while (!queue_.empty()) run_next(*self, held);
      if (stopping_) return;
    } while (linger(held) || sleep(*self, held));
    --looking_;
    earlier = std::exchange(retired_, std::move(self->thread));
    members_.erase(self);
  }
  if (earlier.joinable()) earlier.join();
}

void ElasticPool::run_next(Member& self, Locked& held) noexcept {
  Job job = std::move(queue_.front());
  queue_.pop_front();
  queued_.store(queue_.size(), std::memory_order_relaxed);
  ++started_;
  --looking_;
  latest_ = &self;
  Duration time{};
  held.release_during([&] {
    const TimePoint start = steady_now();
    std::exchange(job, nullptr)();
    time = steady_now() - start;
  });
  job_time_ += (std::min(time, long_job_time) - job_time_) / 16;
  if (latest_ == &self) latest_ = nullptr;
  ++looking_;
}

// Looks for a job for a moment. False if the thread had better sleep.
bool ElasticPool::linger(Locked& held) noexcept {
  if (looking_ > 1) return false;
  held.release_during([&] { linger_.until([&] { return queued() > 0; }); });
  return !queue_.empty() || stopping_;
}

// False if the thread is to retire.
bool ElasticPool::sleep(Member& self, Locked& held) noexcept {
  --looking_;
  self.is_asleep = true;
  sleepers_.push_back(&self);
  const bool is_of_use = !watcher_ && members_.size() > 1 && jobs_per_thread() > 1;
  if (is_of_use && keep_watch(self, held)) return true;
  if (await_call(self, held, options_.idle_life)) return true;
  get_up(self);
  return !queue_.empty() || (reserved_ > 0 && members_.size() == 1);
}

// Naps for as long as jobs keep coming. True if the thread is needed for them.
bool ElasticPool::keep_watch(Member& self, Locked& held) noexcept {
  watcher_ = &self;
  for (;;) {
    const std::uint64_t submitted = started_ + queue_.size();
    if (await_call(self, held, watcher_nap)) return true;
    if (started_ < submitted) break;
    if (started_ == submitted && queue_.empty()) {
      watcher_ = nullptr;
      return false;
    }
  }
  job_time_ = long_job_time;
  get_up(self);
  call_enough_threads(held);
  return true;
}

bool ElasticPool::await_call(Member& self, Locked& held, Duration limit) noexcept {
  bool was_woken = false;
  held.release_during(
      [&] { was_woken = self.parker.park_until(deadline_after(steady_now(), limit)); });
  if (self.is_asleep) return false;
  if (!was_woken) held.release_during([&] { self.parker.park_until(never); });
  return true;
}

void linger_for_submitted_jobs(const std::function<bool()>& has_work) noexcept {
  Submitter& self = this_submitter();
  if (std::exchange(self.has_submitted, false)) self.linger.until(std::cref(has_work));
}

}  // namespace weft::detail
