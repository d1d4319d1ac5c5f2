#pragma once

// Runs the shipped channels, locks and wait protocol with the checker's threads as their tasks.

#include <array>
#include <cstdlib>

#include "model.hpp"

// The shipped sources.
#include "channel_core.cpp"
#include "event.cpp"
#include "interruption.cpp"
#include "mutex.cpp"
#include "name.cpp"
#include "result.cpp"
#include "turn.cpp"
#include "wait_group.cpp"
#include "wait_queue.cpp"
#include "waiting.cpp"

namespace weft::model {

class ModelTask final : public detail::Waiter {
 public:
  void park() noexcept override {
    if (waiting->commit_park(*this)) resumed_.wait();
  }
  void resume() noexcept override { resumed_.post(); }
  bool check_in() noexcept override { return false; }
  void give_way() noexcept override {}
  bool identify(TaskSnapshot& /*out*/) const override { return false; }

  detail::ThreadState thread;
  detail::BiasToken token;

 private:
  Signal resumed_;
};

/// The first base of a scenario.
struct WithTasks {
  WithTasks() {
    current = this;
    for (TaskId id = 0; ModelTask & task : tasks) {
      task.id = ++id;
      task.thread.task = &task;
      task.thread.bias_token = &task.token;
      task.thread.random = id;
    }
  }

  void cancel(unsigned index) { tasks[index].request_cancel(index + 1); }

  static inline WithTasks* current = nullptr;
  std::array<ModelTask, 3> tasks;
};

}  // namespace weft::model

// What the sources above need of the rest of weft.
namespace weft {

inline TaskId this_task_id() noexcept { return detail::current_waiter().id; }
inline TimePoint Clock::now() noexcept { return {}; }

namespace detail {

inline ThreadState& this_thread() noexcept {
  return model::WithTasks::current->tasks[model::backend::thread_index()].thread;
}

inline void fence_all_threads() noexcept {
  model::backend::fence_all_threads(model::site_of(model::Here::current()));
}

inline std::uint32_t streak_that_earns_bias() noexcept { return 1; }
inline void back_off_from_bias_owner() noexcept { cpu_relax(); }

inline void report(std::string_view /*message*/) noexcept { model::expect(false, "misuse"); }
inline void fatal(std::string_view /*message*/) noexcept { std::abort(); }
inline std::string in_quotes(std::string_view text) { return std::string(text); }

// No scenario has plain threads or named channels.
inline Waiter& thread_waiter() noexcept { std::abort(); }
inline ThreadRecord& ThreadRecord::enrol(ThreadState& /*thread*/) noexcept { std::abort(); }
inline ChannelMetrics& ChannelMetrics::instance() { std::abort(); }
inline void ChannelMetrics::add(const ChannelCore& /*channel*/) { std::abort(); }
inline void ChannelMetrics::remove(const ChannelCore& /*channel*/) noexcept { std::abort(); }

}  // namespace detail
}  // namespace weft
