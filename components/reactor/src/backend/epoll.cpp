#include "backend/epoll.hpp"

#include <sys/eventfd.h>
#include <sys/syscall.h>
#include <span>

namespace weft::reactor::detail {
namespace {

Events from_epoll(std::uint32_t bits) noexcept {
  if ((bits & (EPOLLERR | EPOLLHUP)) != 0) {
    return event::readable | event::writable | event::irregular;
  }
  Events events = 0;
  if ((bits & EPOLLIN) != 0) events |= event::readable;
  if ((bits & EPOLLOUT) != 0) events |= event::writable;
  if ((bits & (EPOLLRDHUP | EPOLLPRI)) != 0) events |= event::readable | event::irregular;
  return events;
}

}  // namespace

Result<std::unique_ptr<EpollPoller>> EpollPoller::open() {
  auto epoll = owned(::epoll_create1(EPOLL_CLOEXEC));
  if (!epoll) return failure(epoll.error());
  auto bell = owned(::eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK));
  if (!bell) return failure(bell.error());
  // Each write is an edge, so the bell is never read.
  epoll_event ring{.events = EPOLLIN | EPOLLET, .data = {.ptr = nullptr}};
  if (::epoll_ctl(epoll->get(), EPOLL_CTL_ADD, bell->get(), &ring) < 0) {
    return failure(last_error());
  }
  return std::make_unique<EpollPoller>(std::move(*epoll), std::move(*bell));
}

Result<void> EpollPoller::watch(int fd, Watcher& watcher, Events before, Events wanted) noexcept {
  epoll_event change{.events = EPOLLET, .data = {.ptr = &watcher}};
  if ((wanted & event::readable) != 0) change.events |= EPOLLIN | EPOLLRDHUP | EPOLLPRI;
  if ((wanted & event::writable) != 0) change.events |= EPOLLOUT;
  changes_.fetch_add(1, std::memory_order_release);
  return checked(::epoll_ctl(fd_.get(), before == 0 ? EPOLL_CTL_ADD : EPOLL_CTL_MOD, fd, &change));
}

void EpollPoller::unwatch(int fd, Events /*watched*/) noexcept {
  ::epoll_ctl(fd_.get(), EPOLL_CTL_DEL, fd, nullptr);
}

Result<std::size_t> EpollPoller::poll(TimePoint deadline) noexcept {
  const int count = fetch(deadline);
  if (count < 0) {
    const std::error_code error = last_error();
    return error.value() == EINTR ? Result<std::size_t>(0) : failure(error);
  }
  (void)changes_.load(std::memory_order_acquire);
  for (const epoll_event& fetched : std::span(fetched_).first(static_cast<std::size_t>(count))) {
    if (auto* watcher = static_cast<Watcher*>(fetched.data.ptr)) {
      watcher->on_events(from_epoll(fetched.events));
    }
  }
  return count;
}

int EpollPoller::fetch(TimePoint deadline) noexcept {
  if (deadline == at_once || deadline == never) {
    return ::epoll_wait(fd_.get(), fetched_.data(), batch_size, deadline == never ? -1 : 0);
  }
  const std::timespec left = time_until(deadline);
  if (has_fine_timeouts_) {
    const long count =
        ::syscall(SYS_epoll_pwait2, fd_.get(), fetched_.data(), batch_size, &left, nullptr, 0);
    if (count >= 0 || last_error().value() == EINTR) return static_cast<int>(count);
    has_fine_timeouts_ = false;  // An old kernel, or a seccomp filter.
  }
  const auto milliseconds = left.tv_sec * 1000 + (left.tv_nsec + 999'999) / 1'000'000;
  return ::epoll_wait(fd_.get(), fetched_.data(), batch_size, static_cast<int>(milliseconds));
}

void EpollPoller::wake() noexcept { ::eventfd_write(bell_.get(), 1); }

Result<std::unique_ptr<Poller>> open_epoll(const Options& /*options*/) {
  return EpollPoller::open();
}

}  // namespace weft::reactor::detail
