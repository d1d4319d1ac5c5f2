#pragma once

#include <weft/core/detail/parker.hpp>
#include <weft/core/detail/remote_fence.hpp>
#include <weft/core/detail/thread_state.hpp>
#include <weft/core/driver.hpp>
#include <weft/core/introspection.hpp>
#include <weft/core/plugin.hpp>
#include <weft/core/spin_lock.hpp>

#include <functional>
#include <string>
#include <vector>

#include "thread_activity.hpp"

namespace weft::detail {

/// A thread as a waiter. It is its own alarm clock, since it can sleep with a time limit.
/// The record of a thread that has exited goes to the next new thread.
class ThreadRecord final : public Waiter, public Alarms, private Alarm {
 public:
  static ThreadRecord& of(ThreadState& thread) noexcept {
    return thread.record ? *thread.record : enrol(thread);
  }

  /// The source that lists plain threads.
  static IntrospectionSource& listing();
  static std::string describe(TaskId thread);
  static std::string name_of(TaskId thread);
  /// Visits each live thread, under the registry's mutex. Meanwhile none can exit, and the record
  /// of a task that one is seen to run keeps its memory.
  static void for_each(const std::function<void(ThreadRecord&, const ThreadState&)>& visit);
  /// Also the records of threads that have exited.
  static void for_each_ever(const std::function<void(ThreadRecord&)>& visit);

  void park() noexcept override { block(*this); }
  void resume() noexcept override;
  bool check_in() noexcept override;
  void give_way() noexcept override {}
  bool identify(TaskSnapshot& out) const override;
  Alarm& set(TimePoint time, Ticket ticket, Outcome outcome) override;

  void block(Waiter& waiter) noexcept;
  void run_hooks() const noexcept;
  void become_service(std::string_view name);
  bool is_service() const noexcept { return is_service_; }

  std::vector<Hooks*> hooks;
  ThreadActivity activity;

 private:
  class Registry;

  static ThreadRecord& enrol(ThreadState& thread) noexcept;
  void release() noexcept override { alarm_time_ = never; }
  bool spin_until_resumed() const noexcept;
  void sleep_until_resumed() noexcept;

  Parker parker_;
  std::atomic<bool> resumed_{false};
  TimePoint alarm_time_ = never;
  Ticket alarm_ticket_;
  Outcome alarm_outcome_ = Outcome::timed_out;

  ThreadState* thread_ = nullptr;  // null while unused; under the registry's mutex
  std::atomic<bool> is_service_{false};
  mutable SpinLock name_lock_;
  std::string name_;
  alignas(cache_line) BiasToken bias_token_;
};

}  // namespace weft::detail
