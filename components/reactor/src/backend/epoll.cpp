#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/syscall.h>
#include <array>

#include "backend/factory.hpp"

namespace weft::reactor::detail {
namespace {

Events from_epoll(std::uint32_t bits) noexcept {
  if ((bits & (EPOLLERR | EPOLLHUP)) != 0) {
    return event::readable | event::writable | event::irregular;
  }
  Events events = 0;
  if ((bits & EPOLLIN) != 0) events |= event::readable;
  if ((bits & EPOLLOUT) != 0) events |= event::writable;
  if ((bits & EPOLLRDHUP) != 0) events |= event::readable | event::irregular;
  if ((bits & EPOLLPRI) != 0) events |= event::irregular;
  return events;
}

class EpollPoller final : public Poller {
 public:
  /// `bell` is always readable, so registering it anew makes an event in this poller alone. That
  /// lets all of a scheduler's pollers share one.
  EpollPoller(OwnedFd epoll, std::shared_ptr<const OwnedFd> bell) noexcept
      : epoll_(std::move(epoll)), bell_(std::move(bell)) {}

  Result<void> add_bell() noexcept { return change(EPOLL_CTL_ADD, bell_->get(), 0); }
  void wake() noexcept override { (void)change(EPOLL_CTL_MOD, bell_->get(), EPOLLIN); }

  Result<Coverage> watch(int fd, Events wanted, bool is_known) noexcept override {
    std::uint32_t bits = 0;
    if ((wanted & event::readable) != 0) bits |= EPOLLIN | EPOLLRDHUP | EPOLLPRI;
    if ((wanted & event::writable) != 0) bits |= EPOLLOUT;
    Result<void> changed = change(is_known ? EPOLL_CTL_MOD : EPOLL_CTL_ADD, fd, bits);
    if (!changed && changed.error() == os_error(is_known ? ENOENT : EEXIST)) {
      changed = change(is_known ? EPOLL_CTL_ADD : EPOLL_CTL_MOD, fd, bits);
    }
    if (!changed) return failure(changed.error());
    return Coverage::full;
  }

  void unwatch(int fd, Events /*watched*/) noexcept override { (void)change(EPOLL_CTL_DEL, fd, 0); }

 private:
  static constexpr int batch_size = 256;

  Result<void> change(int action, int fd, std::uint32_t bits) noexcept {
    epoll_event wanted{.events = bits | EPOLLET, .data = {.u64 = static_cast<unsigned>(fd)}};
    return checked(::epoll_ctl(epoll_.get(), action, fd, &wanted));
  }

  Result<void> fetch(TimePoint deadline, std::vector<Event>& events) noexcept override {
    const int count = wait_until(deadline);
    if (count < 0) {
      const std::error_code error = last_error();
      return error.value() == EINTR ? Result<void>() : failure(error);
    }
    for (const epoll_event& fetched : std::span(fetched_).first(static_cast<std::size_t>(count))) {
      const auto fd = static_cast<int>(fetched.data.u64);
      if (fd != bell_->get()) events.push_back({fd, from_epoll(fetched.events)});
    }
    return {};
  }

  int wait_until(TimePoint deadline) noexcept {
    if (deadline == at_once || deadline == never) {
      return ::epoll_wait(epoll_.get(), fetched_.data(), batch_size, deadline == never ? -1 : 0);
    }
    const std::timespec left = time_until(deadline);
    if (has_fine_timeouts_) {
      const long count =
          ::syscall(SYS_epoll_pwait2, epoll_.get(), fetched_.data(), batch_size, &left, nullptr, 0);
      if (count >= 0 || last_error().value() == EINTR) return static_cast<int>(count);
      has_fine_timeouts_ = false;  // An old kernel, or a seccomp filter.
    }
    const auto milliseconds = left.tv_sec * 1000 + (left.tv_nsec + 999'999) / 1'000'000;
    return ::epoll_wait(epoll_.get(), fetched_.data(), batch_size, static_cast<int>(milliseconds));
  }

  OwnedFd epoll_;
  std::shared_ptr<const OwnedFd> bell_;
  bool has_fine_timeouts_ = true;
  std::array<epoll_event, batch_size> fetched_{};
};

}  // namespace

Result<BackendParts> open_epoll(const Options& /*options*/, std::size_t pollers) {
  auto readable = owned(::eventfd(1, EFD_CLOEXEC));
  if (!readable) return failure(readable.error());
  const auto bell = std::make_shared<const OwnedFd>(std::move(*readable));
  BackendParts parts;
  while (parts.pollers.size() < pollers) {
    auto epoll = owned(::epoll_create1(EPOLL_CLOEXEC));
    if (!epoll) return failure(epoll.error());
    auto poller = std::make_unique<EpollPoller>(std::move(*epoll), bell);
    if (const Result<void> added = poller->add_bell(); !added) return failure(added.error());
    parts.pollers.push_back(std::move(poller));
  }
  return parts;
}

}  // namespace weft::reactor::detail
