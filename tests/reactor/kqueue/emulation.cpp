// kqueue and kevent over epoll, so that the kqueue back end runs unchanged on Linux.
//
// As in the real thing, a registration is keyed by (ident, filter), adding one reports what is
// already so, and EV_RECEIPT answers a change without taking events. The queue is an epoll set that
// holds one more for each filter. What is not emulated, such as a level-triggered filter, is
// EINVAL.
//
// It has the gaps of macOS's: it refuses terminals, and says nothing of the end of a FIFO.

#include <sys/event.h>

#include <linux/magic.h>
#include <poll.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/stat.h>
#include <sys/statfs.h>
#include <array>
#include <map>
#include <memory>
#include <mutex>
#include <span>
#include <vector>

#include "fd.hpp"
#include "process_wide.hpp"

namespace {

using weft::reactor::detail::OwnedFd;

constexpr std::array<std::int16_t, 3> emulated_filters{EVFILT_READ, EVFILT_WRITE, EVFILT_USER};

bool is_named_fifo(int fd) {
  struct stat file{};
  struct statfs system{};
  return ::fstat(fd, &file) == 0 && S_ISFIFO(file.st_mode) && ::fstatfs(fd, &system) == 0 &&
         system.f_type != PIPEFS_MAGIC;
}

class EmulatedQueue {
 public:
  bool open(int queue) {
    for (const std::int16_t filter : emulated_filters) {
      const OwnedFd& set = sets_[filter] = OwnedFd(::epoll_create1(EPOLL_CLOEXEC));
      epoll_event readable{.events = EPOLLIN, .data = {}};
      if (set.get() < 0 || ::epoll_ctl(queue, EPOLL_CTL_ADD, set.get(), &readable) < 0)
        return false;
    }
    return true;
  }

  /// 0 or an `errno`.
  int apply(const struct kevent& change) {
    const std::lock_guard held(mutex_);
    const unsigned action = change.flags & ~EV_RECEIPT;
    if (!sets_.contains(change.filter)) return EINVAL;
    if (action == (EV_ADD | EV_CLEAR)) return add(change);
    const auto found = notes_.find({change.ident, change.filter});
    if (found == notes_.end()) return ENOENT;
    const int fd = found->second.fd;
    if (action == EV_DELETE) {
      const int status = ::epoll_ctl(sets_[change.filter].get(), EPOLL_CTL_DEL, fd, nullptr);
      notes_.erase(found);
      return status < 0 ? ENOENT : 0;
    }
    if (action != 0 || change.filter != EVFILT_USER || change.fflags != NOTE_TRIGGER) return EINVAL;
    return ::eventfd_write(fd, 1) < 0 ? errno : 0;
  }

  int collect(std::span<struct kevent> out) {
    const std::lock_guard held(mutex_);
    std::vector<epoll_event> ready(out.size());
    std::size_t count = 0;
    ++first_filter_;  // so that a busy filter does not starve the others
    for (std::size_t step = 0; step < emulated_filters.size() && count < out.size(); ++step) {
      const std::int16_t filter =
          emulated_filters[(first_filter_ + step) % emulated_filters.size()];
      const int room = static_cast<int>(out.size() - count);
      const int found = ::epoll_wait(sets_[filter].get(), ready.data(), room, 0);
      for (int index = 0; index < found; ++index) {
        const std::uintptr_t ident = ready[index].data.u64;
        const bool ended = (ready[index].events & (EPOLLRDHUP | EPOLLHUP | EPOLLERR)) != 0;
        const auto flags = static_cast<std::uint16_t>(EV_CLEAR | (ended ? EV_EOF : 0));
        const auto note = notes_.find({ident, filter});
        // Closing a descriptor ends its registrations, even if the file stays open.
        if (note == notes_.end() || (ended && note->second.is_fifo)) continue;
        out[count++] = {ident, filter, flags, 0, 0, note->second.udata};
      }
    }
    return static_cast<int>(count);
  }

 private:
  struct Note {
    int fd;
    void* udata;
    OwnedFd trigger;
    bool is_fifo = false;
  };

  int add(const struct kevent& change) {
    Note note{static_cast<int>(change.ident), change.udata, {}};
    if (change.filter == EVFILT_USER) {
      note.trigger = OwnedFd(::eventfd(0, EFD_CLOEXEC));
      note.fd = note.trigger.get();
      if (note.fd < 0) return errno;
    }
    if (::isatty(note.fd) != 0) return EINVAL;
    note.is_fifo = is_named_fifo(note.fd);
    const std::uint32_t bits = change.filter == EVFILT_WRITE ? EPOLLOUT : EPOLLIN | EPOLLRDHUP;
    epoll_event edge{.events = bits | EPOLLET, .data = {.u64 = change.ident}};
    const int set = sets_[change.filter].get();
    if (::epoll_ctl(set, EPOLL_CTL_ADD, note.fd, &edge) < 0 &&
        (errno != EEXIST || ::epoll_ctl(set, EPOLL_CTL_MOD, note.fd, &edge) < 0)) {
      return errno;
    }
    notes_.insert_or_assign({change.ident, change.filter}, std::move(note));
    return 0;
  }

  std::mutex mutex_;
  std::map<std::int16_t, OwnedFd> sets_;
  std::map<std::pair<std::uintptr_t, std::int16_t>, Note> notes_;
  std::size_t first_filter_ = 0;
};

/// It cannot notice `close`, so a queue's parts last until its number is given to another queue.
class EmulatedQueues {
 public:
  void put(int number, std::shared_ptr<EmulatedQueue> queue) {
    const std::lock_guard held(mutex_);
    queues_[number] = std::move(queue);
  }
  std::shared_ptr<EmulatedQueue> find(int number) {
    const std::lock_guard held(mutex_);
    return queues_[number];
  }

 private:
  std::mutex mutex_;
  std::map<int, std::shared_ptr<EmulatedQueue>> queues_;
};

EmulatedQueues& emulated_queues() { return weft::reactor::detail::process_wide<EmulatedQueues>(); }

int fail_with(int error) {
  errno = error;
  return -1;
}

}  // namespace

int kqueue() {
  OwnedFd number(::epoll_create1(0));
  auto queue = std::make_shared<EmulatedQueue>();
  if (number.get() < 0 || !queue->open(number.get())) return -1;
  emulated_queues().put(number.get(), std::move(queue));
  return number.release();
}

int kevent(int queue, const struct kevent* changes, int change_count, struct kevent* events,
           int event_count, const std::timespec* timeout) {
  const auto emulated = emulated_queues().find(queue);
  if (!emulated) return fail_with(EBADF);
  int receipts = 0;
  for (struct kevent change : std::span(changes, static_cast<std::size_t>(change_count))) {
    const int error = emulated->apply(change);
    if (error == 0 && (change.flags & EV_RECEIPT) == 0) continue;
    // With no room for the answer, FreeBSD abandons the later changes.
    if (receipts == event_count) return error == 0 ? receipts : fail_with(error);
    change.flags = EV_ERROR;
    change.data = error;
    events[receipts++] = change;
  }
  if (receipts > 0 || event_count == 0) return receipts;

  pollfd readable{.fd = queue, .events = POLLIN, .revents = 0};
  if (::ppoll(&readable, 1, timeout, nullptr) < 0) return -1;
  if (epoll_event any{}; ::epoll_wait(queue, &any, 1, 0) < 0) return fail_with(EBADF);
  return emulated->collect({events, static_cast<std::size_t>(event_count)});
}
