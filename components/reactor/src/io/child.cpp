#include "io/child.hpp"

#include <sys/wait.h>
#include <csignal>

#include "descriptor.hpp"
#include "platform/system.hpp"
#include "process_wide.hpp"

namespace weft::reactor::detail {
namespace {

void await_exit(pid_t id, int options) noexcept {
  siginfo_t ending{};
  (void)system_call(
      [&] { return ::waitid(P_PID, static_cast<id_t>(id), &ending, WEXITED | options); });
}

Result<void> start_child_watch(std::function<void()> body) {
  try {
    start_service_thread("weft-child", std::move(body));
    return {};
  } catch (const std::system_error& error) {
    return failure(error.code());
  }
}

/// A pipe to which a thread writes when the child ends.
Result<OwnedFd> exit_notice_from_thread(pid_t id) {
  auto ends = open_pipe();
  if (!ends) return failure(ends.error());
  const auto bell = std::make_shared<OwnedFd>(std::move((*ends)[1]));
  const Result<void> started = start_child_watch([id, bell] {
    await_exit(id, WNOWAIT);
    char ring = 0;
    const iovec piece{&ring, 1};
    (void)write_without_sigpipe(bell->get(), {&piece, 1});
  });
  if (!started) return failure(started.error());
  return std::move((*ends)[0]);
}

}  // namespace

Result<std::shared_ptr<Child>> Child::follow(pid_t id) {
  auto notice = open_exit_notice(id);
  if (!notice) notice = exit_notice_from_thread(id);
  if (!notice) {
    ::kill(id, SIGKILL);
    await_exit(id, 0);
    return failure(notice.error());
  }
  return std::make_shared<Child>(id, Descriptor::make(std::move(*notice), Descriptor::Type::other));
}

Child::~Child() {
  notice_->close();
  if (const auto status = reap(); !status && status.error() == os_error(EAGAIN)) {
    (void)start_child_watch([id = id_] { await_exit(id, 0); });
  }
}

Result<io::ExitStatus> Child::reap() noexcept {
  const std::lock_guard held(mutex_);
  if (end_) return *end_;
  int status = 0;
  const auto reaped = system_call([&] { return ::waitpid(id_, &status, WNOHANG); });
  if (!reaped) return end_.emplace(failure(reaped.error()));
  if (*reaped == 0) return failure(EAGAIN);
  return end_.emplace(WIFEXITED(status) ? io::ExitStatus{.code = WEXITSTATUS(status)}
                                        : io::ExitStatus{.signal = WTERMSIG(status)});
}

Result<void> Child::send_signal(int number) noexcept {
  const std::lock_guard held(mutex_);
  if (end_) return failure(ESRCH);
  return checked(::kill(id_, number));
}

}  // namespace weft::reactor::detail
