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

  void resume() {
    if (!handshake.resume()) return;
    for (Signal& signal : resumed) signal.post();
  }

  /// As a thread that is not attached does, which gives up if the others have not stopped.
  void try_briefly() {
    if (!handshake.try_stop()) return;
    if (handshake.is_stopped()) {
      for (Plain<int>& part : heap) part.set(0);
    }
    resume();
  }

  /// False if the pause was another's, which may not have collected.
  bool collect(unsigned thread) {
    const bool leads = handshake.try_stop();
    leave();
    if (leads) {
      while (!handshake.is_stopped()) all_stopped.wait();
      for (Plain<int>& part : heap) part.set(0);
      collections.set(collections.get() + 1);
      resume();
    }
    enter(thread);
    return leads;
  }

  void thread(unsigned index) {
    for (int round = 0; round < 2; ++round) {
      enter(index);
      heap[index].set(1);
      if (const int before = collections.get(); choose(2) == 0) {
        const bool has_led = collect(index);
        expect(!has_led || collections.get() > before, "a leader returned without a collection");
      }
      heap[index].set(2);
      leave();
      if (choose(2) == 0) try_briefly();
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
