// Plain threads, with weft's primitives and with the standard library's.

#include <weft/channels.hpp>

#include <benchmark/benchmark.h>

#include <condition_variable>
#include <deque>
#include <thread>
#include <vector>

namespace {

using benchmark::State;

class StdQueue {
 public:
  explicit StdQueue(std::size_t capacity) : capacity_(capacity) {}

  void push(long item) {
    std::unique_lock held(mutex_);
    has_room_.wait(held, [&] { return items_.size() < capacity_; });
    items_.push_back(item);
    held.unlock();
    has_item_.notify_one();
  }

  long pop() {
    std::unique_lock held(mutex_);
    has_item_.wait(held, [&] { return !items_.empty(); });
    const long item = items_.front();
    items_.pop_front();
    held.unlock();
    has_room_.notify_one();
    return item;
  }

 private:
  std::size_t capacity_;
  std::mutex mutex_;
  std::condition_variable has_room_;
  std::condition_variable has_item_;
  std::deque<long> items_;
};

class WeftQueue {
 public:
  explicit WeftQueue(std::size_t capacity) : ends_(weft::channel<long>(capacity)) {}

  void push(long item) const { ends_.first.send(item).value(); }
  long pop() const { return ends_.second.recv().value(); }

 private:
  std::pair<weft::Sender<long>, weft::Receiver<long>> ends_;
};

/// Runs `step(thread)` on each thread, `steps` times a batch. Each of `units` does an iteration.
void on_threads(State& state, long threads, long units, long steps, auto step) {
  while (state.KeepRunningBatch(units * steps)) {
    std::vector<std::jthread> running(threads);
    for (long thread = 0; thread < threads; ++thread) {
      running[thread] = std::jthread([=] {
        for (long done = 0; done < steps; ++done) step(thread);
      });
    }
  }
}

template <class Queue>
void threads_round_trip(State& state) {
  Queue ping(1);
  Queue pong(1);
  on_threads(state, 2, 1, 10'000, [&](long thread) {
    if (thread == 1) return pong.push(ping.pop());
    ping.push(1);
    benchmark::DoNotOptimize(pong.pop());
  });
}
BENCHMARK(threads_round_trip<WeftQueue>)->UseRealTime();
BENCHMARK(threads_round_trip<StdQueue>)->UseRealTime();

template <class Queue>
void threads_stream(State& state) {
  Queue queue(1024);
  const long pairs = state.range(0);
  on_threads(state, 2 * pairs, pairs, 200'000, [&](long thread) {
    if (thread % 2 == 0) return queue.push(1);
    benchmark::DoNotOptimize(queue.pop());
  });
}
BENCHMARK(threads_stream<WeftQueue>)->ArgName("pairs")->Arg(1)->Arg(4)->UseRealTime();
BENCHMARK(threads_stream<StdQueue>)->ArgName("pairs")->Arg(1)->Arg(4)->UseRealTime();

template <class Mutex>
void threads_lock(State& state) {
  Mutex mutex;
  long count = 0;
  on_threads(state, state.range(0), state.range(0), 500'000, [&](long /*thread*/) {
    const std::lock_guard held(mutex);
    ++count;
  });
  if (count != state.iterations()) state.SkipWithError("an increment was lost");
}
BENCHMARK(threads_lock<weft::Mutex>)->ArgName("threads")->Arg(1)->Arg(4)->UseRealTime();
BENCHMARK(threads_lock<std::mutex>)->ArgName("threads")->Arg(1)->Arg(4)->UseRealTime();

}  // namespace
