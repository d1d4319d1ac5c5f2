#pragma once

// What a simulated task does: a coroutine that yields actions, or other scripts to do inline.

#include <weft/core/clock.hpp>

#include <coroutine>
#include <cstdint>
#include <exception>
#include <utility>

namespace weft::simulation {

struct Task;

/// As `weft::Parker`.
struct Signal {
  Task* waiter = nullptr;
  bool is_set = false;
};

struct Action {
  enum class Kind : std::uint8_t {
    // These two make no weft call.
    compute,
    block,
    cooperate,
    yield,
    sleep,
    await_thread,
    await_signal,
    join,
    end_scope,
  };

  Kind kind = Kind::compute;
  Duration time{};
  Task* child = nullptr;
  Signal* signal = nullptr;
};

inline Action compute(Duration time) { return {Action::Kind::compute, time}; }
/// In a system call.
inline Action block(Duration time) { return {Action::Kind::block, time}; }
inline Action cooperate() { return {Action::Kind::cooperate}; }
inline Action yield() { return {Action::Kind::yield}; }
/// Until a driver, for timers or I/O, wakes it.
inline Action sleep(Duration time) { return {Action::Kind::sleep, time}; }
/// Until a thread that is no worker wakes it.
inline Action await_thread(Duration time) { return {Action::Kind::await_thread, time}; }
inline Action await(Signal& signal) { return {Action::Kind::await_signal, {}, nullptr, &signal}; }
inline Action join(Task& child) { return {Action::Kind::join, {}, &child}; }
inline Action end_scope() { return {Action::Kind::end_scope}; }

class Script {
 public:
  struct promise_type;

  Script() = default;
  Script(Script&& other) noexcept : frame_(std::exchange(other.frame_, nullptr)) {}
  Script& operator=(Script&& other) noexcept {
    std::swap(frame_, other.frame_);
    return *this;
  }
  ~Script() {
    if (frame_) frame_.destroy();
  }

  /// Null at the end.
  const Action* next();

 private:
  std::coroutine_handle<promise_type> frame_;
};

struct Script::promise_type {
  Script get_return_object() {
    Script script;
    script.frame_ = std::coroutine_handle<promise_type>::from_promise(*this);
    return script;
  }
  std::suspend_always initial_suspend() { return {}; }
  std::suspend_always final_suspend() noexcept { return {}; }
  std::suspend_always yield_value(Action next) {
    action = next;
    return {};
  }
  std::suspend_always yield_value(Script&& part) {
    inner = std::move(part);
    return {};
  }
  void return_void() {}
  void unhandled_exception() { std::terminate(); }

  Action action;
  Script inner;
};

inline const Action* Script::next() {
  for (promise_type& promise = frame_.promise();;) {
    if (promise.inner.frame_) {
      if (const Action* action = promise.inner.next()) return action;
      promise.inner = {};
    }
    frame_.resume();
    if (frame_.done()) return nullptr;
    if (!promise.inner.frame_) return &promise.action;
  }
}

}  // namespace weft::simulation
