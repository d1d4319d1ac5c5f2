#include "idle_watch.hpp"

#include <weft/core/detail/fork.hpp>

#include <pthread.h>

#include <algorithm>
#include <condition_variable>
#include <csignal>
#include <mutex>
#include <thread>

#include "threads/time_slice.hpp"

namespace weft::gc::detail {
namespace {

std::mutex& watches_mutex() {
  static std::mutex* const mutex = [] {
    const auto unlock = [] { watches_mutex().unlock(); };
    pthread_atfork([] { watches_mutex().lock(); }, unlock, unlock);
    return new std::mutex;  // never destroyed: a heap may be static
  }();
  return *mutex;
}

}  // namespace

struct IdleWatch::Thread {
  bool is_in_this_process() const noexcept { return process == weft::detail::fork_generation(); }

  const std::uint32_t process = weft::detail::fork_generation();
  std::condition_variable news;
  std::thread thread;
};

IdleWatch::IdleWatch(Client& client, Duration after) noexcept
    : client_(client), after_(after), is_armed_(after == Duration::zero()) {}

IdleWatch::~IdleWatch() { stop(); }

void IdleWatch::start() noexcept {
  const std::lock_guard held(watches_mutex());
  if (is_armed_.exchange(true, std::memory_order_relaxed) || is_stopped_) return;
  if (thread_) {
    if (thread_->is_in_this_process()) thread_->news.notify_one();
    return;
  }
  // The program's signals are not for this thread, which inherits the mask.
  sigset_t all;
  sigset_t before;
  sigfillset(&all);
  for (const int fault : {SIGSEGV, SIGBUS, SIGFPE, SIGILL}) sigdelset(&all, fault);
  pthread_sigmask(SIG_BLOCK, &all, &before);
  try {
    thread_ = std::make_unique<Thread>();
    thread_->thread = std::thread([this, &self = *thread_] { watch(self); });
  } catch (const std::exception&) {
    thread_.reset();  // the heap works without it
  }
  pthread_sigmask(SIG_SETMASK, &before, nullptr);
}

void IdleWatch::stop() noexcept {
  std::unique_lock held(watches_mutex());
  is_stopped_ = true;
  std::unique_ptr<Thread> ending = std::move(thread_);
  held.unlock();
  if (!ending) return;
  if (!ending->is_in_this_process()) {
    // Its destructors would wait for a thread that did not come along.
    [[maybe_unused]] const Thread* const left = ending.release();
    return;
  }
  ending->news.notify_one();
  ending->thread.join();
}

void IdleWatch::watch(Thread& self) noexcept {
  constexpr Duration between_steps = std::chrono::milliseconds(2);
  const Duration tick = std::max<Duration>(after_ / 4, std::chrono::milliseconds(1));
  std::unique_lock held(watches_mutex());
  const auto sleep = [&](Duration time) {
    return !self.news.wait_for(held, time, [this] { return is_stopped_; });
  };
  Duration quiet{};
  Duration wanted = after_;
  while (sleep(tick)) {
    if (!client_.is_quiet(tick)) {
      quiet = {};
      wanted = after_;
      continue;
    }
    if (quiet += tick; quiet < wanted) continue;

    Duration spent{};
    Duration gap = between_steps;
    for (bool begins = true;; begins = false) {
      const TimePoint began = real_time();
      const Client::Progress progress = client_.collect_idly(begins);
      spent += real_time() - began;
      if (progress == Client::Progress::done) break;
      gap = progress == Client::Progress::some ? between_steps : std::min(2 * gap, tick);
      if (!sleep(gap)) return;
    }
    // Objects may die at any later time too, but looking for them must stay cheap.
    quiet = {};
    wanted = std::max(std::min(2 * wanted, 128 * after_), std::min(50 * spent, 128 * after_));
    if (client_.is_worth_watching()) continue;
    is_armed_.store(false, std::memory_order_relaxed);
    self.news.wait(held, [this] { return is_stopped_ || is_armed_.load(); });
    wanted = after_;
  }
}

}  // namespace weft::gc::detail
