#include <sys/types.h>

#include <fcntl.h>
#include <sys/event.h>
#include <array>
#include <span>

#include "backend/poller.hpp"
#include "fd.hpp"

namespace weft::reactor::detail {
namespace {

class KqueuePoller final : public Poller {
 public:
  explicit KqueuePoller(OwnedFd queue) noexcept : queue_(std::move(queue)) {}

  Result<void> add_bell() noexcept { return change(0, EVFILT_USER, EV_ADD | EV_CLEAR); }
  void wake() noexcept override { (void)change(0, EVFILT_USER, 0, NOTE_TRIGGER); }

  Result<void> watch(int fd, Watcher& watcher, Events before, Events wanted) noexcept override {
    for (const auto [bit, filter] : filters) {
      if ((wanted & ~before & bit) == 0) continue;
      const Result<void> added = change(fd, filter, EV_ADD | EV_CLEAR, 0, &watcher);
      if (added) continue;
      unwatch(fd, wanted & ~before);
      return added;
    }
    return {};
  }

  void unwatch(int fd, Events watched) noexcept override {
    for (const auto [bit, filter] : filters) {
      if ((watched & bit) != 0) (void)change(fd, filter, EV_DELETE);
    }
  }

  Result<std::size_t> poll(TimePoint deadline) noexcept override {
    const std::timespec left = time_until(deadline);
    const int count = ::kevent(queue_.get(), nullptr, 0, fetched_.data(), batch_size,
                               deadline == never ? nullptr : &left);
    if (count < 0) {
      const std::error_code error = last_error();
      return error.value() == EINTR ? Result<std::size_t>(0) : failure(error);
    }
    for (const auto& fetched : std::span(fetched_).first(static_cast<std::size_t>(count))) {
      if (fetched.filter == EVFILT_USER) continue;
      // These filters do not report urgent data, at which a read stops short.
      static_cast<Watcher*>(fetched.udata)
          ->on_events(fetched.filter == EVFILT_READ ? event::readable | event::irregular
                                                    : event::writable);
    }
    return count;
  }

 private:
  struct Filter {
    Events bit;
    std::int16_t filter;
  };
  static constexpr std::array filters{Filter{event::readable, EVFILT_READ},
                                      Filter{event::writable, EVFILT_WRITE}};
  static constexpr int batch_size = 256;

  // EV_RECEIPT answers the change without taking any event from the thread that polls.
  Result<void> change(int ident, std::int16_t filter, unsigned flags, unsigned notes = 0,
                      Watcher* watcher = nullptr) noexcept {
    struct kevent entry{};
    EV_SET(&entry, static_cast<std::uintptr_t>(ident), filter,
           static_cast<std::uint16_t>(flags | EV_RECEIPT), notes, 0, watcher);
    if (::kevent(queue_.get(), &entry, 1, &entry, 1, nullptr) < 0) return failure(last_error());
    if (entry.data != 0) return failure(static_cast<int>(entry.data));
    return {};
  }

  OwnedFd queue_;
  std::array<struct kevent, batch_size> fetched_{};
};

}  // namespace

Result<std::unique_ptr<Poller>> open_kqueue(const Options& /*options*/) {
  auto queue = owned(::kqueue());
  if (!queue) return failure(queue.error());
  ::fcntl(queue->get(), F_SETFD, FD_CLOEXEC);
  auto poller = std::make_unique<KqueuePoller>(std::move(*queue));
  if (const Result<void> added = poller->add_bell(); !added) return failure(added.error());
  return poller;
}

}  // namespace weft::reactor::detail
