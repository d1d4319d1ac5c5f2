#pragma once

#include <sys/epoll.h>
#include <array>
#include <atomic>

#include "backend/poller.hpp"
#include "fd.hpp"

namespace weft::reactor::detail {

class EpollPoller final : public Poller {
 public:
  /// The most events that one `poll` delivers.
  static constexpr int batch_size = 256;

  static Result<std::unique_ptr<EpollPoller>> open();
  EpollPoller(OwnedFd epoll, OwnedFd bell) noexcept
      : fd_(std::move(epoll)), bell_(std::move(bell)) {}

  Result<void> watch(int fd, Watcher& watcher, Events before, Events wanted) noexcept override;
  void unwatch(int fd, Events watched) noexcept override;
  Result<std::size_t> poll(TimePoint deadline) noexcept override;
  void wake() noexcept override;

  /// Readable when there are events, or after `wake`.
  int fd() const noexcept { return fd_.get(); }

 private:
  int fetch(TimePoint deadline) noexcept;

  OwnedFd fd_;
  OwnedFd bell_;
  /// Released by `watch` and acquired by `poll`, since a watcher's address travels by the kernel.
  std::atomic<unsigned> changes_{0};
  bool has_fine_timeouts_ = true;
  std::array<epoll_event, batch_size> fetched_{};
};

}  // namespace weft::reactor::detail
