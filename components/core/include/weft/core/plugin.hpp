#pragma once

#include <weft/core/driver.hpp>

#include <cstddef>
#include <memory>
#include <string_view>

namespace weft {

/// Tells a plug-in what one thread is doing. Every call is made on that thread, and none may wait
/// on a weft primitive, though it may block the thread.
class Hooks {
 public:
  Hooks() = default;
  Hooks(const Hooks&) = delete;
  Hooks& operator=(const Hooks&) = delete;
  virtual ~Hooks() = default;

  /// Every task of this worker is at a wait, a yield, its start or its end. A worker that looks
  /// for tasks also calls it on each round of the search.
  virtual void between_tasks() noexcept {}
  /// The thread is about to sleep. Only `Driver::sleep_until` runs before `back_from_idle`.
  virtual void going_idle() noexcept {}
  virtual void back_from_idle() noexcept {}
};

/// Reports the calling plain thread's blocking waits to `hooks`, as `going_idle` and
/// `back_from_idle`. A yield, or a long run of waits that did not block, is reported as
/// `between_tasks`. A single-threaded scheduler that the thread goes on to run reports as it does
/// to a plug-in. Destroy it on the same thread.
class [[nodiscard]] ThreadHooks {
 public:
  explicit ThreadHooks(Hooks& hooks);
  ThreadHooks(const ThreadHooks&) = delete;
  ThreadHooks& operator=(const ThreadHooks&) = delete;
  ~ThreadHooks();

 private:
  Hooks& hooks_;
};

/// The scheduler as a plug-in sees it, from `start` until `stop` returns. Thread-safe.
class PluginHost {
 public:
  /// Not counting spare workers.
  virtual std::size_t worker_count() const noexcept = 0;
  /// Ends that worker's current or next sleep, so that it runs its hooks and polls its drivers.
  virtual void wake_worker(std::size_t worker) noexcept = 0;
  /// The time by the scheduler's clock, which may be a manual one.
  virtual TimePoint now() const noexcept = 0;
  virtual bool has_manual_clock() const noexcept { return false; }
  /// Whether the workers are the scheduler's own threads, with a monitor that polls the drivers of
  /// a stuck one every millisecond.
  virtual bool has_monitor() const noexcept { return false; }

 protected:
  ~PluginHost() = default;
};

/// An optional part of a scheduler. Plug-ins start in the order given, and stop in reverse.
class Plugin {
 public:
  Plugin() = default;
  Plugin(const Plugin&) = delete;
  Plugin& operator=(const Plugin&) = delete;
  virtual ~Plugin() = default;

  /// `weft::run` adds its own "timers" and "reactor" only if none of that name is given.
  virtual std::string_view name() const noexcept = 0;

  /// Before any worker runs. An exception leaves the scheduler's constructor.
  virtual void start(PluginHost& /*host*/) {}
  /// After every task has ended and every worker has stopped.
  virtual void stop() noexcept {}

  /// Asked once per worker, after `start`. The plug-in owns the driver, until `stop`.
  virtual Driver* driver(std::size_t /*worker*/) { return nullptr; }

  /// Called on each worker thread, spare ones too, before it runs a task. The hooks are
  /// destroyed on that thread, when it stops being a worker.
  virtual std::unique_ptr<Hooks> attach_thread() { return nullptr; }
};

}  // namespace weft
