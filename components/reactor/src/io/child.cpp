#include "io/child.hpp"

#include <sys/wait.h>
#include <csignal>

#include "descriptor.hpp"
#include "platform/system.hpp"

namespace weft::reactor::detail {
namespace {

std::shared_ptr<Child> make_child(std::shared_ptr<ChildExit> exit, OwnedFd notice) {
  return std::make_shared<Child>(std::move(exit),
                                 Descriptor::make(std::move(notice), Descriptor::Type::other));
}

Result<std::shared_ptr<Child>> follow_by_reaper(pid_t id) {
  auto ends = open_pipe();
  if (!ends) return failure(ends.error());
  auto exit = std::make_shared<ChildExit>(id, std::move((*ends)[1]));
  if (const Result<void> asked = reap_when_ended(exit); !asked) {
    stop_reaping(*exit);
    return failure(asked.error());
  }
  return make_child(std::move(exit), std::move((*ends)[0]));
}

}  // namespace

Result<std::shared_ptr<Child>> Child::follow(pid_t id) {
  forget_earlier_child(id);
  if (auto notice = open_exit_notice(id)) {
    return make_child(std::make_shared<ChildExit>(id, OwnedFd()), std::move(*notice));
  }
  auto child = follow_by_reaper(id);
  if (!child) {
    ::kill(id, SIGKILL);
    (void)system_call([&] { return ::waitpid(id, nullptr, 0); });
  }
  return child;
}

Child::~Child() {
  exit_->drop_bell();
  notice_->close();
  if (exit_->try_reap()) {
    stop_reaping(*exit_);
  } else {
    (void)reap_when_ended(exit_);
  }
}

Result<io::ExitStatus> Child::status() noexcept {
  if (!exit_->try_reap()) return failure(EAGAIN);
  was_waited_for_ = true;
  return exit_->reap();
}

Result<void> Child::send_signal(int number) noexcept {
  return was_waited_for_ ? failure(ESRCH) : exit_->send_signal(number);
}

void Child::kill_if_running() noexcept {
  if (!exit_->try_reap()) (void)exit_->send_signal(SIGKILL);
}

}  // namespace weft::reactor::detail
