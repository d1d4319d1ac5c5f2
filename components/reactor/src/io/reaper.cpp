// The thread waits for any child of the process to end, without reaping it, since it may be some
// other code's. While such a stranger lies unreaped that wait returns at once, as it does on macOS
// for a stopped child. The thread then looks at each of its own children, ever more seldom.

#include "io/reaper.hpp"

#include <weft/core/detail/parker.hpp>

#include <sys/wait.h>
#include <algorithm>
#include <csignal>
#include <unordered_map>
#include <vector>

#include "locked.hpp"
#include "platform/system.hpp"
#include "process_wide.hpp"

namespace weft::reactor::detail {
namespace {

class Reaper {
 public:
  Result<void> add(std::shared_ptr<ChildExit> child) {
    if (child->has_bell()) hurry_.unpark();
    const Locked held(mutex_);
    const pid_t id = child->id();
    children_[id] = std::move(child);
    try {
      if (!has_thread_) start_service_thread("weft-reaper", [this] { serve(); });
    } catch (const std::system_error& error) {
      return failure(error.code());
    }
    has_thread_ = true;
    return {};
  }

  /// With no `child`, whichever has the id.
  void remove(pid_t id, const ChildExit* child) noexcept {
    const Locked held(mutex_);
    const auto found = children_.find(id);
    if (found != children_.end() && (!child || found->second.get() == child)) {
      children_.erase(found);
    }
  }

 private:
  static constexpr Duration shortest_pause = std::chrono::milliseconds(1);
  static constexpr Duration longest_pause_if_awaited = std::chrono::milliseconds(20);
  static constexpr Duration longest_pause = std::chrono::seconds(1);

  void serve() {
    for (Duration pause = shortest_pause; is_needed();) {
      siginfo_t ending{};
      (void)system_call([&] { return ::waitid(P_ALL, 0, &ending, WEXITED | WNOWAIT); });
      if (const auto own = find(ending.si_pid); own && reap(*own)) continue;
      const bool was_hurried = hurry_.park_until(std::chrono::steady_clock::now() + pause);
      const Duration longest = reap_each() ? longest_pause_if_awaited : longest_pause;
      pause = was_hurried ? shortest_pause : std::min(2 * pause, longest);
    }
  }

  bool is_needed() {
    const Locked held(mutex_);
    has_thread_ = !children_.empty();
    return has_thread_;
  }

  std::shared_ptr<ChildExit> find(pid_t id) {
    const Locked held(mutex_);
    const auto found = children_.find(id);
    return found == children_.end() ? nullptr : found->second;
  }

  bool reap(ChildExit& child) {
    if (!child.try_reap()) return false;
    remove(child.id(), &child);
    return true;
  }

  /// True if somebody may be waiting for one that is left.
  bool reap_each() {
    std::vector<std::shared_ptr<ChildExit>> all;
    {
      const Locked held(mutex_);
      for (const auto& [id, child] : children_) all.push_back(child);
    }
    bool is_awaited = false;
    for (const auto& child : all) is_awaited |= !reap(*child) && child->has_bell();
    return is_awaited;
  }

  std::mutex mutex_;
  std::unordered_map<pid_t, std::shared_ptr<ChildExit>> children_ WEFT_GUARDED_BY(mutex_);
  bool has_thread_ WEFT_GUARDED_BY(mutex_) = false;
  weft::detail::Parker hurry_;
};

}  // namespace

Result<io::ExitStatus> ChildExit::reap() noexcept {
  const Locked held(mutex_);
  if (end_) return *end_;
  int status = 0;
  const auto reaped = system_call([&] { return ::waitpid(id_, &status, WNOHANG); });
  if (reaped && (*reaped == 0 || WIFSTOPPED(status))) return failure(EAGAIN);
  if (bell_.get() >= 0) {
    char ring = 0;
    const iovec piece{&ring, 1};
    (void)write_without_sigpipe(bell_.get(), {&piece, 1});
  }
  if (!reaped) return end_.emplace(failure(reaped.error()));
  return end_.emplace(WIFEXITED(status) ? io::ExitStatus{.code = WEXITSTATUS(status)}
                                        : io::ExitStatus{.signal = WTERMSIG(status)});
}

bool ChildExit::try_reap() noexcept {
  const Result<io::ExitStatus> status = reap();
  return status || status.error() != os_error(EAGAIN);
}

Result<void> ChildExit::send_signal(int number) noexcept {
  const Locked held(mutex_);
  return end_ ? Result<void>() : checked(::kill(id_, number));
}

bool ChildExit::has_bell() noexcept {
  const Locked held(mutex_);
  return bell_.get() >= 0;
}

void ChildExit::drop_bell() noexcept {
  const Locked held(mutex_);
  bell_ = {};
}

Result<void> reap_when_ended(std::shared_ptr<ChildExit> child) {
  return process_wide<Reaper>().add(std::move(child));
}

void stop_reaping(const ChildExit& child) noexcept {
  process_wide<Reaper>().remove(child.id(), &child);
}

void forget_earlier_child(pid_t id) noexcept { process_wide<Reaper>().remove(id, nullptr); }

}  // namespace weft::reactor::detail
