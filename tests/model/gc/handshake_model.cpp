#include <array>

#include "handshake.hpp"
#include "model.hpp"

namespace weft::model {
namespace {

/// Threads that use the handshake as `World` does. Each changes its own part of the heap while it
/// runs, and a collection changes every part, so any overlap is a race. A thread sleeps until it is
/// told, so a notification that the handshake fails to ask for is a deadlock.
struct Mutators {
  static constexpr unsigned threads = 3;
  using Pause = gc::detail::Handshake::Pause;

  void enter(unsigned thread) {
    const std::optional<Pause> pause = handshake.enter();
    while (pause && !handshake.is_over(*pause)) resumed[thread].wait();
  }

  void leave() {
    if (handshake.leave()) all_stopped.post();
  }

  void collect(unsigned thread) {
    const int before = collections.get();
    const bool leads = handshake.try_stop();
    leave();
    if (leads) {
      while (!handshake.is_stopped()) all_stopped.wait();
      for (Plain<int>& part : heap) part.set(0);
      collections.set(collections.get() + 1);
      if (handshake.resume()) {
        for (Signal& signal : resumed) signal.post();
      }
    }
    enter(thread);
    expect(collections.get() > before, "a request returned without a collection");
  }

  void thread(unsigned index) {
    for (int round = 0; round < 2; ++round) {
      enter(index);
      heap[index].set(1);
      if (choose(2) == 0) collect(index);
      heap[index].set(2);
      leave();
    }
  }

  void after() {
    expect(handshake.is_stopped() && handshake.try_stop(), "the counts did not return to zero");
  }

  gc::detail::Handshake handshake;
  std::array<Plain<int>, threads> heap;
  Plain<int> collections{0};
  Signal all_stopped;
  std::array<Signal, threads> resumed;
};

const Check<Mutators> mutators("a collection has the heap to itself, and nobody is left asleep",
                               50'000);

}  // namespace
}  // namespace weft::model
