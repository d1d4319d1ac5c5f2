#pragma once

#include <weft/reactor/process.hpp>

#include <sys/types.h>
#include <mutex>

namespace weft::reactor::detail {

/// A child that has been started. Reaping and signalling exclude each other, so a signal never goes
/// to an id that has been reused.
class Child {
 public:
  /// On failure the child is killed and reaped.
  static Result<std::shared_ptr<Child>> follow(pid_t id);

  Child(pid_t id, DescriptorPtr exit_notice) noexcept : id_(id), notice_(std::move(exit_notice)) {}
  Child(const Child&) = delete;
  Child& operator=(const Child&) = delete;
  ~Child();

  pid_t id() const noexcept { return id_; }
  /// Turns readable when the child ends.
  const DescriptorPtr& notice() const noexcept { return notice_; }

  /// `EAGAIN` while it runs.
  Result<io::ExitStatus> reap() noexcept;
  Result<void> send_signal(int number) noexcept;

 private:
  const pid_t id_;
  const DescriptorPtr notice_;
  std::mutex mutex_;
  std::optional<Result<io::ExitStatus>> end_;
};

}  // namespace weft::reactor::detail
