#include "model.hpp"
#include "task/join_state.hpp"

namespace weft::model {
namespace {

/// Copying it reads the memory of the joiner's stack frame.
struct Joiner {
  explicit Joiner(Plain<int>& its_frame) : frame(&its_frame) {}
  Joiner(const Joiner& other) {
    if (other.frame) expect(other.frame->get() == 0, "read after the joiner had gone");
  }
  Joiner& operator=(const Joiner&) = delete;

  Plain<int>* frame = nullptr;  // null in a copy
};

struct Ending {
  static constexpr unsigned threads = 2;

  void free_task() {
    expect(result.get() == 42, "freed twice, or before the result was published");
    result.set(-1);
  }

  void thread(unsigned index) {
    if (index == 0) {
      result.set(42);
      const auto ending = state.finish();
      if (ending.detached) free_task();
      if (ending.joiner) woken.post();
      return;
    }
    if (state.enlist(joiner)) {
      if (choose(2) == 0) {
        woken.wait();
        expect(state.has_finished(), "woken before the task had finished");
      } else {
        state.withdraw(joiner);
      }
    }
    frame.set(1);
    if (state.has_finished() || !state.detach()) free_task();
  }

  void after() const { expect(result.get() == -1, "never freed"); }

  detail::JoinState<Joiner> state;
  Plain<int> result;
  Plain<int> frame;
  Joiner joiner{frame};
  Signal woken;
};
const Check<Ending> ending("join, withdraw and detach each free a finishing task once", 50'000);

}  // namespace
}  // namespace weft::model
