#pragma once

#include <weft/core/detail/warnings.hpp>
#include <weft/reactor/detail/job_operation.hpp>
#include <weft/reactor/pipe.hpp>

#include <optional>
#include <string>
#include <vector>

namespace weft::reactor::detail {
class Child;
}

namespace weft::io {

enum class Redirect : std::uint8_t { inherit, pipe, null };

/// No shell reads any of it.
struct Command {
  /// Looked up in this process's PATH unless it has a slash.
  std::string program{};
  std::vector<std::string> arguments{};
  Redirect input = Redirect::inherit;
  Redirect output = Redirect::inherit;
  Redirect error = Redirect::inherit;
  /// Empty: this process's.
  std::string directory{};
  /// `NAME=value` entries, in place of this process's.
  std::optional<std::vector<std::string>> environment{};
  /// Send the child `SIGKILL` if its `Process` is destroyed or assigned to while it runs.
  bool kill_on_drop = false;
};

struct ExitStatus {
  /// What the child passed to `exit`; nothing if a signal ended it.
  std::optional<int> code{};
  /// The signal that ended it, or 0.
  int signal = 0;

  bool success() const noexcept { return code == 0; }
};

/// A child process. Destroying this closes its pipes and never waits. The child goes on, unless
/// `Command::kill_on_drop` was set, and is reaped when it ends. Thread-safe, except for moving and
/// destroying.
class Process {
 public:
  using Start = reactor::detail::Offloaded<Process>;
  class Wait;

  /// The child starts with no signal blocked or ignored. A start that has begun is not interrupted,
  /// so a child is never lost. Errors: the system's, such as `ENOENT`; `EINVAL` for a NUL in any
  /// text.
  [[nodiscard]] static Result<Process> start(Command command);
  static Start async_start(Command command);

  /// Each is closed unless the command asked for `Redirect::pipe`.
  PipeWriter& input() noexcept { return input_; }
  PipeReader& output() noexcept { return output_; }
  PipeReader& error() noexcept { return error_; }

  /// May be repeated. It leaves the pipes alone, so close `input` and drain the others first.
  /// Errors: `Errc::cancelled`, `Errc::timed_out`; `ECHILD` if other code has reaped the child.
  [[nodiscard]] Result<ExitStatus> wait();
  Wait async_wait() noexcept;

  /// `ESRCH` once the child has been waited for, so a reused id is never hit.
  [[nodiscard]] Result<void> send_signal(int number) noexcept;
  /// Sends `SIGKILL`.
  [[nodiscard]] Result<void> kill() noexcept;

  [[nodiscard]] int id() const noexcept;

 private:
  Process() = default;
  static Result<Process> launch(const Command& command);

  std::shared_ptr<reactor::detail::Child> child_;
  PipeWriter input_;
  PipeReader output_;
  PipeReader error_;
  /// Kills as it goes, which is before the pipes close. A `Wait` may keep `child_` for longer.
  std::shared_ptr<void> killer_;
};

class [[nodiscard]] Process::Wait final : public reactor::detail::DescriptorOperation {
 public:
  TimePoint retry_at() const noexcept override;
  WaitTarget describe() const override;
  Result<ExitStatus> take(Outcome outcome) noexcept;

 private:
  friend Process;
  explicit Wait(std::shared_ptr<reactor::detail::Child> child) noexcept;

  Result<std::size_t> attempt(reactor::detail::Descriptor& descriptor) override;

  std::shared_ptr<reactor::detail::Child> child_;
  ExitStatus status_;
};

inline Process::Wait Process::async_wait() noexcept { return Wait(child_); }

}  // namespace weft::io

template <>
inline constexpr bool weft::detail::owns_aggregate<weft::io::Process::Start> = true;  // a `Command`
