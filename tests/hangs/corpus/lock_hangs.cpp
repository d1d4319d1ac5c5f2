#include <mutex>
#include <shared_mutex>
#include <stop_token>

#include "corpus.hpp"

namespace corpus {
namespace {

struct Guarded {
  weft::Mutex mutex{"state"};
  weft::Mutex inner{"inner"};
  weft::RwLock table{"table"};
  weft::ConditionVariable changed{"changed"};
  weft::Event step;
  Queue updates{0, "updates"};
};

void send_while_holding(weft::Mutex& mutex, const std::shared_ptr<Guarded>& state) {
  start("stuck publisher", [&mutex, state] {
    const std::lock_guard held(mutex);
    while (state->updates.in.send(1)) {  // sends under the lock
    }
  });
  start("stuck subscriber", [&mutex, state] {
    state->updates.receive();
    const std::lock_guard held(mutex);  // needs the lock
  });
}

void send_under_a_lock() {
  const auto state = std::make_shared<Guarded>();
  send_while_holding(state->mutex, state);
}

void send_under_a_global_lock() {
  static weft::Mutex mutex("global");
  send_while_holding(mutex, std::make_shared<Guarded>());
}

void return_without_unlocking() {
  const auto state = std::make_shared<Guarded>();
  run_to_end("careless", [=] { state->mutex.lock(); });
  start("stuck next", [=] { const std::lock_guard held(state->mutex); });
}

void reader_never_unlocks() {
  const auto state = std::make_shared<Guarded>();
  run_to_end("careless", [=] { state->table.lock_shared(); });
  start("stuck writer", [=] { const std::lock_guard held(state->table); });
}

void opposite_orders() {
  const auto state = std::make_shared<Guarded>();
  const auto both = std::make_shared<weft::Barrier>(2);
  const auto cross = [state, both](weft::Mutex& first, weft::Mutex& second) {
    const std::scoped_lock outer(first);
    std::ignore = both->arrive_and_wait();
    const std::scoped_lock inner(second);
  };
  start("stuck save", [=] { cross(state->mutex, state->inner); });
  start("stuck load", [=] { cross(state->inner, state->mutex); });
}

void join_under_a_lock() {
  start("stuck closer", [] {
    weft::Mutex mutex("state");
    const std::lock_guard held(mutex);
    run_to_end("stuck flusher", [&] { const std::lock_guard again(mutex); });
  });
}

void notified_too_early() {
  const auto state = std::make_shared<Guarded>();
  run_to_end("notifier", [=] { state->changed.notify_all(); });
  start("stuck waiter", [=] {
    std::unique_lock held(state->mutex);
    std::ignore = state->changed.wait(held);
  });
}

void condition_inside_another_lock() {
  const auto state = std::make_shared<Guarded>();
  start("stuck waiter", [=] {
    const std::lock_guard outer(state->mutex);
    std::unique_lock held(state->inner);
    state->step.set();
    std::ignore = state->changed.wait(held);
  });
  start("stuck notifier", [=] {
    std::ignore = state->step.wait();
    const std::lock_guard outer(state->mutex);
    state->changed.notify_all();
  });
}

void done_skipped_on_an_error() {
  start("stuck batch", [] {
    weft::WaitGroup pending(2, "pending");
    run_to_end("good item", [&] { pending.done(); });
    run_to_end("bad item", [] {});
    std::ignore = pending.wait();
  });
}

void permit_never_released() {
  const auto slots = std::make_shared<weft::Semaphore>(1, "slots");
  run_to_end("careless", [=] { std::ignore = slots->acquire(); });
  for (int count = 0; count < 2; ++count)
    start("stuck request", [=] { std::ignore = slots->acquire(); });
}

void barrier_short_of_a_party() {
  run_to_end("launcher", [] {
    const auto round = std::make_shared<weft::Barrier>(3, "round");
    for (int count = 0; count < 2; ++count) {
      start("stuck party", [=] { std::ignore = round->arrive_and_wait(); });
    }
  });
}

void failed_before_setting_ready() {
  const auto ready = std::make_shared<weft::Event>("ready");
  start("stuck client", [=] { std::ignore = ready->wait(); });
  run_to_end("starter", [ready] {});
}

void once_needs_a_caller() {
  const auto once = std::make_shared<weft::Once>("setup");
  start("stuck first",
        [=] { once->call([=] { run_to_end("stuck helper", [=] { once->call([] {}); }); }); });
}

void stop_never_requested() {
  start("stuck watcher",
        [source = std::stop_source()] { std::ignore = weft::wait_for_stop(source.get_token()); });
}

void timer_never_started() {
  start("stuck retry", [] {
    weft::Timer backoff;
    std::ignore = backoff.wait();
  });
}

}  // namespace

std::vector<Program> lock_hangs() {
  return {
      {"send-under-a-lock", send_under_a_lock, 2, Evidence::mutual_wait},
      {"send-under-a-global-lock", send_under_a_global_lock, 2, Evidence::mutual_wait},
      {"return-without-unlocking", return_without_unlocking, 1, Evidence::ended_holder},
      {"reader-never-unlocks", reader_never_unlocks, 1, Evidence::ended_holder},
      {"opposite-orders", opposite_orders, 2, Evidence::cycle},
      {"join-under-a-lock", join_under_a_lock, 2, Evidence::cycle},
      {"notified-too-early", notified_too_early, 1, Evidence::unsignalled},
      {"condition-inside-another-lock", condition_inside_another_lock, 2, Evidence::waiting_holder},
      {"done-skipped-on-an-error", done_skipped_on_an_error, 1, Evidence::unserved},
      {"permit-never-released", permit_never_released, 2, Evidence::ended_partner},
      {"barrier-short-of-a-party", barrier_short_of_a_party, 2, Evidence::unserved},
      {"failed-before-setting-ready", failed_before_setting_ready, 1, Evidence::unsignalled},
      {"once-needs-a-caller", once_needs_a_caller, 2, Evidence::cycle},
      {"stop-never-requested", stop_never_requested, 1, Evidence::unsignalled},
      {"timer-never-started", timer_never_started, 1, Evidence::unsignalled}};
}

}  // namespace corpus
