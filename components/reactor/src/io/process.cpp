#include <weft/core/detail/thread_state.hpp>
#include <weft/core/wait.hpp>
#include <weft/reactor/process.hpp>

#include <fcntl.h>
#include <spawn.h>
#include <csignal>
#include <cstring>

#include "io/child.hpp"
#include "io/pipe_ends.hpp"
#include "platform/system.hpp"

namespace weft::io {
namespace {

using namespace reactor::detail;

/// The arguments of `posix_spawn`. It keeps the first error, so that the steps need no checks.
class SpawnPlan {
 public:
  SpawnPlan() noexcept {
    note(::posix_spawn_file_actions_init(&actions_));
    note(::posix_spawnattr_init(&attributes_));
    sigset_t none;
    sigemptyset(&none);
    note(::posix_spawnattr_setsigmask(&attributes_, &none));
    // Not by `sigfillset`: glibc leaves out its own two signals, and has the child ignore them.
    sigset_t all;
    std::memset(&all, 0xff, sizeof all);
    sigdelset(&all, SIGKILL);
    sigdelset(&all, SIGSTOP);
    note(::posix_spawnattr_setsigdefault(&attributes_, &all));
    note(::posix_spawnattr_setflags(&attributes_, POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF));
  }
  SpawnPlan(const SpawnPlan&) = delete;
  SpawnPlan& operator=(const SpawnPlan&) = delete;
  ~SpawnPlan() {
    ::posix_spawn_file_actions_destroy(&actions_);
    ::posix_spawnattr_destroy(&attributes_);
  }

  /// Sets up the child's descriptor `target`, and gives our end of it if that is a pipe.
  template <class End>
  End redirect(int target, Redirect how) {
    if (how == Redirect::null) {
      note(::posix_spawn_file_actions_addopen(&actions_, target, "/dev/null", O_RDWR, 0));
    }
    if (how != Redirect::pipe) return {};
    auto ends = open_pipe();
    if (!ends) return note(ends.error().value()), End();
    const std::size_t theirs = target == STDIN_FILENO ? 0 : 1;
    // Above the standard three, where no other redirection can overwrite it.
    auto moved = duplicate((*ends)[theirs].get());
    if (!moved) return note(moved.error().value()), End();
    note(::posix_spawn_file_actions_adddup2(&actions_, moved->get(), target));
    child_ends_.push_back(std::move(*moved));
    auto ours = wrap_own_end<End>(std::move((*ends)[1 - theirs]));
    if (!ours) return note(ours.error().value()), End();
    return std::move(*ours);
  }

  Result<pid_t> spawn(const Command& command) {
    if (!command.directory.empty()) {
      note(::posix_spawn_file_actions_addchdir_np(&actions_, command.directory.c_str()));
    }
    std::vector<char*> arguments = to_c_strings(command.arguments);
    arguments.insert(arguments.begin(), const_cast<char*>(command.program.c_str()));
    std::vector<char*> environment;
    if (command.environment) environment = to_c_strings(*command.environment);
    if (command.program.contains('\0') || command.directory.contains('\0')) note(EINVAL);

    pid_t id = 0;
    if (error_ == 0) {
      note(::posix_spawnp(&id, arguments[0], &actions_, &attributes_, arguments.data(),
                          command.environment ? environment.data() : process_environment()));
    }
    if (error_ != 0) return failure(error_);
    return id;
  }

 private:
  void note(int error) noexcept {
    if (error_ == 0) error_ = error;
  }

  std::vector<char*> to_c_strings(const std::vector<std::string>& texts) {
    std::vector<char*> pointers;
    for (const std::string& text : texts) {
      if (text.contains('\0')) note(EINVAL);
      pointers.push_back(const_cast<char*>(text.c_str()));
    }
    pointers.push_back(nullptr);
    return pointers;
  }

  posix_spawn_file_actions_t actions_{};
  posix_spawnattr_t attributes_{};
  std::vector<OwnedFd> child_ends_;
  int error_ = 0;
};

}  // namespace

Process::Wait::Wait(std::shared_ptr<Child> child) noexcept
    : DescriptorOperation(child ? child->notice() : nullptr, Direction::read, "wait on"),
      child_(std::move(child)) {}

Result<std::size_t> Process::Wait::attempt(Descriptor& /*descriptor*/) {
  const Result<ExitStatus> status = child_->status();
  if (!status) return failure(status.error());
  status_ = *status;
  return 0;
}

// A manual clock would be made to skip ahead for ever.
TimePoint Process::Wait::retry_at() const noexcept {
  const bool polls = child_ && child_->may_end_unnoticed() && !weft::detail::this_thread().clock;
  return polls ? deadline_after(std::chrono::seconds(1)) : never;
}

WaitTarget Process::Wait::describe() const {
  return {WaitKind::io, child_.get(), "exit of process " + std::to_string(child_->id())};
}

Result<ExitStatus> Process::Wait::take(Outcome outcome) noexcept {
  if (const auto done = finish(outcome); !done) return failure(done.error());
  return status_;
}

Result<Process> Process::launch(const Command& command) {
  Process process;
  SpawnPlan plan;
  process.input_ = plan.redirect<PipeWriter>(STDIN_FILENO, command.input);
  process.output_ = plan.redirect<PipeReader>(STDOUT_FILENO, command.output);
  process.error_ = plan.redirect<PipeReader>(STDERR_FILENO, command.error);
  const Result<pid_t> id = plan.spawn(command);
  if (!id) return failure(id.error());
  auto child = Child::follow(*id);
  if (!child) return failure(child.error());
  process.child_ = std::move(*child);
  if (command.kill_on_drop) {
    process.killer_ = {nullptr, [own = process.child_](std::nullptr_t) { own->kill_if_running(); }};
  }
  return process;
}

Result<Process> Process::start(Command command) {
  return weft::wait(async_start(std::move(command)));
}

Process::Start Process::async_start(Command command) {
  std::string name = "start " + command.program;
  return {std::move(name),
          {.lane = Lane::children, .must_finish = true},
          [command = std::move(command)] { return launch(command); }};
}

Result<ExitStatus> Process::wait() { return weft::wait(async_wait()); }

Result<void> Process::send_signal(int number) noexcept {
  return child_ ? child_->send_signal(number) : failure(Errc::closed);
}

Result<void> Process::kill() noexcept { return send_signal(SIGKILL); }

int Process::id() const noexcept { return child_ ? child_->id() : -1; }

}  // namespace weft::io
