#include <sys/types.h>

#include <fcntl.h>
#include <sys/event.h>
#include <sys/stat.h>
#include <array>

#include "backend/factory.hpp"
#include "platform/system.hpp"

namespace weft::reactor::detail {
namespace {

class KqueuePoller final : public Poller {
 public:
  KqueuePoller(OwnedFd queue, dev_t device_of_pipes) noexcept
      : queue_(std::move(queue)), device_of_pipes_(device_of_pipes) {}

  Result<void> add_bell() noexcept { return change(0, EVFILT_USER, EV_ADD | EV_CLEAR); }
  void wake() noexcept override { (void)change(0, EVFILT_USER, 0, NOTE_TRIGGER); }

  Result<Coverage> watch(int fd, Events wanted, bool /*is_known*/) noexcept override {
    struct stat status{};
    if (::fstat(fd, &status) < 0) return failure(last_error());
    for (const auto [bit, filter] : filters) {
      if ((wanted & bit) == 0) continue;
      const Result<void> added = change(fd, filter, EV_ADD | EV_CLEAR);
      if (added) continue;
      // macOS refuses /dev/tty, and other devices that have no filter.
      if (S_ISCHR(status.st_mode)) return Coverage::none;
      return failure(added.error());
    }
    // macOS says nothing when the other end of a FIFO is closed, though it does for a pipe.
    const bool is_fifo = S_ISFIFO(status.st_mode) && status.st_dev != device_of_pipes_;
    return is_fifo ? Coverage::data_only : Coverage::full;
  }

  void unwatch(int fd, Events watched) noexcept override {
    for (const auto [bit, filter] : filters) {
      if ((watched & bit) != 0) (void)change(fd, filter, EV_DELETE);
    }
  }

 private:
  struct Filter {
    Events bit;
    std::int16_t filter;
  };
  static constexpr std::array filters{Filter{event::readable, EVFILT_READ},
                                      Filter{event::writable, EVFILT_WRITE}};
  static constexpr int batch_size = 256;

  Result<void> fetch(TimePoint deadline, std::vector<Event>& events) noexcept override {
    const std::timespec left = time_until(deadline);
    const int count = ::kevent(queue_.get(), nullptr, 0, fetched_.data(), batch_size,
                               deadline == never ? nullptr : &left);
    if (count < 0) {
      const std::error_code error = last_error();
      return error.value() == EINTR ? Result<void>() : failure(error);
    }
    for (const auto& fetched : std::span(fetched_).first(static_cast<std::size_t>(count))) {
      const auto fd = static_cast<int>(fetched.ident);
      // These filters do not report urgent data, at which a read stops short.
      if (fetched.filter == EVFILT_READ) events.push_back({fd, event::readable | event::irregular});
      if (fetched.filter == EVFILT_WRITE) events.push_back({fd, event::writable});
    }
    return {};
  }

  // EV_RECEIPT answers the change without taking any event from the thread that polls.
  Result<void> change(int ident, std::int16_t filter, unsigned flags, unsigned notes = 0) noexcept {
    struct kevent entry{};
    EV_SET(&entry, static_cast<std::uintptr_t>(ident), filter,
           static_cast<std::uint16_t>(flags | EV_RECEIPT), notes, 0, nullptr);
    if (::kevent(queue_.get(), &entry, 1, &entry, 1, nullptr) < 0) return failure(last_error());
    if (entry.data != 0) return failure(static_cast<int>(entry.data));
    return {};
  }

  OwnedFd queue_;
  dev_t device_of_pipes_;
  std::array<struct kevent, batch_size> fetched_{};
};

Result<dev_t> device_of_pipes() noexcept {
  const auto ends = open_pipe();
  if (!ends) return failure(ends.error());
  struct stat status{};
  if (::fstat(ends->front().get(), &status) < 0) return failure(last_error());
  return status.st_dev;
}

}  // namespace

Result<BackendParts> open_kqueue(const Options& /*options*/, std::size_t pollers) {
  const Result<dev_t> pipes = device_of_pipes();
  if (!pipes) return failure(pipes.error());
  BackendParts parts;
  while (parts.pollers.size() < pollers) {
    auto queue = owned(::kqueue());
    if (!queue) return failure(queue.error());
    ::fcntl(queue->get(), F_SETFD, FD_CLOEXEC);
    auto poller = std::make_unique<KqueuePoller>(std::move(*queue), *pipes);
    if (const Result<void> added = poller->add_bell(); !added) return failure(added.error());
    parts.pollers.push_back(std::move(poller));
  }
  return parts;
}

}  // namespace weft::reactor::detail
