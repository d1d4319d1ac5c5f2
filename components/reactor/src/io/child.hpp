#pragma once

#include <weft/reactor/process.hpp>

#include <atomic>

#include "io/reaper.hpp"

namespace weft::reactor::detail {

/// A child that has been started, for as long as somebody may wait for it. Thread-safe.
class Child {
 public:
  /// On failure the child is killed and reaped.
  static Result<std::shared_ptr<Child>> follow(pid_t id);

  Child(std::shared_ptr<ChildExit> exit, DescriptorPtr exit_notice) noexcept
      : exit_(std::move(exit)), notice_(std::move(exit_notice)) {}
  Child(const Child&) = delete;
  Child& operator=(const Child&) = delete;
  ~Child();

  pid_t id() const noexcept { return exit_->id(); }
  /// Turns readable when the child ends.
  const DescriptorPtr& notice() const noexcept { return notice_; }
  /// Whether `notice` stays silent if other code reaps the child.
  bool may_end_unnoticed() const noexcept { return exit_->has_bell(); }

  /// `EAGAIN` while it runs.
  Result<io::ExitStatus> status() noexcept;
  /// `ESRCH` once `status` has given the end.
  Result<void> send_signal(int number) noexcept;
  /// Does nothing in a forked copy of the parent, whose child it is not.
  void kill_if_running() noexcept;

 private:
  const std::shared_ptr<ChildExit> exit_;
  const DescriptorPtr notice_;
  std::atomic<bool> was_waited_for_{false};
};

}  // namespace weft::reactor::detail
