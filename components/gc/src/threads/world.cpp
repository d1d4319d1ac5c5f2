#include "threads/world.hpp"

#include <weft/core/trace.hpp>

#include <algorithm>

#include "threads/back_off.hpp"

namespace weft::gc::detail {

void World::enter() noexcept {
  const std::uint64_t number = collections() + 1;
  if (const auto pause = handshake_.enter()) {
    weft::detail::trace(TraceEvent::Kind::pause_begin, number);
    help_until_over(*pause);
    weft::detail::trace(TraceEvent::Kind::pause_end, number);
  }
}

void World::help_until_over(Handshake::Pause pause) noexcept {
  std::uint64_t last_offer = 0;
  const auto has_news = [&] {
    return handshake_.is_over(pause) || offers_.load(std::memory_order_relaxed) != last_offer;
  };
  for (;;) {
    BackOff::spin_until(has_news, stay_awake_.load(std::memory_order_relaxed));
    if (handshake_.is_over(pause)) return;
    Locked held(mutex_);
    news_.wait(held, has_news);
    last_offer = offers_.load(std::memory_order_relaxed);
    if (!job_ || helpers_joined_ == helpers_wanted_) continue;
    const Job& job = *job_;
    const std::size_t index = ++helpers_joined_;
    helping_.fetch_add(1, std::memory_order_relaxed);
    held.unlock();
    job(index);
    helping_.fetch_sub(1, std::memory_order_release);  // pairs with the load in `withdraw`
  }
}

void World::leave() noexcept {
  if (!handshake_.leave()) return;
  const Locked held(mutex_);
  all_stopped_.notify_one();
}

bool World::await_stopped(Duration patience) noexcept {
  const auto is_stopped = [this] { return handshake_.is_stopped(); };
  if (BackOff::spin_until(is_stopped, stay_awake_.load(std::memory_order_relaxed))) return true;
  Locked held(mutex_);
  const TimePoint deadline = deadline_after(std::chrono::steady_clock::now(), patience);
  if (deadline != never) return all_stopped_.wait_until(held, deadline, is_stopped);
  all_stopped_.wait(held, is_stopped);
  return true;
}

void World::offer(const Job& job, std::size_t helpers) noexcept {
  {
    const Locked held(mutex_);
    job_ = &job;
    helpers_wanted_ = helpers;
    offers_.fetch_add(1, std::memory_order_relaxed);
  }
  for (std::size_t helper = 0; helper < helpers; ++helper) news_.notify_one();
}

// A worker that wakes finds the world stopped, and helps. One of these may be the caller.
void World::wake_workers(std::size_t helpers) noexcept {
  const Locked held(hosts_mutex_);
  for (PluginHost* host : hosts_) {
    const std::size_t count = std::min(host->worker_count(), helpers + 1);
    for (std::size_t worker = 0; worker < count; ++worker) host->wake_worker(worker);
  }
}

std::size_t World::withdraw() noexcept {
  Locked held(mutex_);
  job_ = nullptr;
  const std::size_t helpers = std::exchange(helpers_joined_, 0);
  held.unlock();
  for (BackOff back_off; helping_.load(std::memory_order_acquire) != 0;) back_off();
  return helpers;
}

void World::resume() noexcept {
  if (!handshake_.resume()) return;
  mutex_.lock();
  mutex_.unlock();
  news_.notify_all();
}

void World::expect_short_pauses(bool expects) noexcept {
  stay_awake_.store(std::chrono::milliseconds(expects ? 1 : 0), std::memory_order_relaxed);
}

void World::add_host(PluginHost& host) {
  const Locked held(hosts_mutex_);
  hosts_.push_back(&host);
}

void World::remove_host(PluginHost& host) noexcept {
  const Locked held(hosts_mutex_);
  hosts_.erase(std::ranges::find(hosts_, &host));
}

}  // namespace weft::gc::detail
