#pragma once

#include <map>
#include <memory>

#include "interpreter.hpp"

namespace lisp {

/// Tasks that fail one by one, where in a `weft::Scope` the first failure would cancel them all. No
/// `catch` in a task can prevent that, since a fiber that gets no stack fails without running.
/// For one owner, which selects over `async_next_ended` and then calls `join`.
template <class T>
class TaskGroup {
 public:
  using Key = std::int64_t;

  /// `kind` is what a report calls one of the tasks.
  explicit TaskGroup(const char* kind) : kind_(kind) {}

  ~TaskGroup() {
    for (auto& [key, task] : tasks_) task.request_cancel();
    while (!tasks_.empty()) (void)join(tasks_.begin()->first);
  }

  void start(Key key, const weft::TaskOptions& options, auto work) {
    // Captures are destroyed even if the task never runs, which an `ensure` hook would miss.
    const auto announce = [key](const weft::Sender<Key>* ended) { (void)ended->try_send(key); };
    std::unique_ptr<const weft::Sender<Key>, decltype(announce)> at_end(&ended_.first, announce);
    auto body = [at_end = std::move(at_end), work = std::move(work)]() mutable { return work(); };
    tasks_.emplace(key, weft::spawn(options, std::move(body)));
  }

  /// Does nothing if the task has been joined.
  void request_cancel(Key key) const {
    if (const auto found = tasks_.find(key); found != tasks_.end()) found->second.request_cancel();
  }

  auto async_next_ended() const { return ended_.second.async_recv(); }
  weft::Result<Key> try_next_ended() const { return ended_.second.try_recv(); }

  /// Reports a failure as well as returning it.
  typename weft::Task<T>::JoinResult join(Key key) {
    auto result = tasks_.extract(key).mapped().join();
    try {
      if (!result) result.error().rethrow();
    } catch (const std::exception& error) {
      report(std::string("a ") + kind_ + " failed: " + error.what());
    }
    return result;
  }

  /// The tasks that have not been joined.
  std::size_t size() const { return tasks_.size(); }

 private:
  const char* kind_;
  std::pair<weft::Sender<Key>, weft::Receiver<Key>> ended_ = weft::unbounded_channel<Key>();
  std::map<Key, weft::Task<T>> tasks_;
};

}  // namespace lisp
