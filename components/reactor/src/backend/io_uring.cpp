// The ring receives and sends on TCP sockets, and does file I/O. Readiness goes through an epoll
// set that the ring watches: a poll request would hold its file open, so that a closed listener
// would keep its port, and a closed pipe its reader, until the cancellation had gone through.
//
// Invariants
// - Only the thread inside `poll` touches the ring. Others add to `batch_`, under `batch_lock_`.
// - A request is in `active_` from its queue entry to its last completion.
// - The kernel completes a request on the thread that submitted it, and cancels it if that thread
//   has exited. So standing requests from a stand-in are cancelled when the owner next sleeps, and
//   whoever made them submits them again.

#include <weft/core/detail/thread_state.hpp>
#include <weft/core/spin_lock.hpp>

#include <liburing.h>
#include <poll.h>
#include <bit>
#include <mutex>
#include <span>
#include <vector>

#include "backend/epoll.hpp"
#include "backend/receive_buffers.hpp"
#include "backend/stand_in.hpp"

namespace weft::reactor::detail {
namespace {

bool is_standing(const Request& request) noexcept {
  return request.kind == Request::Kind::receive || request.kind == Request::Kind::watch;
}

void prepare_entry(io_uring_sqe* entry, const Request& request) noexcept {
  auto* data = const_cast<std::byte*>(request.memory.data());
  const auto size = static_cast<unsigned>(std::min(request.memory.size(), longest_transfer));
  switch (request.kind) {
    case Request::Kind::read:
      return io_uring_prep_read(entry, request.fd, data, size, request.offset);
    case Request::Kind::write:
      return io_uring_prep_write(entry, request.fd, data, size, request.offset);
    case Request::Kind::sync:
      return io_uring_prep_fsync(entry, request.fd, 0);
    case Request::Kind::send:
      return io_uring_prep_send(entry, request.fd, data, size, MSG_DONTWAIT | MSG_NOSIGNAL);
    case Request::Kind::watch:
      return io_uring_prep_poll_multishot(entry, request.fd, POLLIN);
    case Request::Kind::receive:
      io_uring_prep_recv_multishot(entry, request.fd, nullptr, 0, 0);
      entry->flags |= IOSQE_BUFFER_SELECT;
      entry->buf_group = ReceiveBuffers::group;
  }
}

class RingPoller final : public Poller {
 public:
  explicit RingPoller(std::unique_ptr<EpollPoller> readiness) noexcept
      : readiness_(std::move(readiness)) {
    readiness_watch_.kind = Request::Kind::watch;
    readiness_watch_.fd = readiness_->fd();
  }
  ~RingPoller() override {
    if (is_set_up_) io_uring_queue_exit(&ring_);
  }

  Result<void> set_up(unsigned depth) noexcept {
    constexpr unsigned needed = IORING_FEAT_NODROP | IORING_FEAT_EXT_ARG;
    io_uring_params parameters{};
    parameters.flags = IORING_SETUP_COOP_TASKRUN | IORING_SETUP_TASKRUN_FLAG |
                       IORING_SETUP_SUBMIT_ALL | IORING_SETUP_CQSIZE;
    parameters.cq_entries = 4 * depth;
    if (const int status = io_uring_queue_init_params(depth, &ring_, &parameters); status < 0) {
      return failure(-status);
    }
    is_set_up_ = true;
    if ((parameters.features & needed) != needed) return failure(EINVAL);
    // A filter may allow the setup and refuse this.
    if (const int status = io_uring_get_events(&ring_); status < 0) return failure(-status);
    return buffers_.attach(ring_, depth);
  }

  Result<void> watch(int fd, Watcher& watcher, Events before, Events wanted) noexcept override {
    return readiness_->watch(fd, watcher, before, wanted);
  }
  void unwatch(int fd, Events watched) noexcept override { readiness_->unwatch(fd, watched); }
  void wake() noexcept override { readiness_->wake(); }

  bool submit(Request& request) noexcept override {
    const std::lock_guard held(batch_lock_);
    if (is_abandoned_ || (request.kind == Request::Kind::receive && !can_receive_)) return false;
    unfinished_.fetch_add(1);
    batch_.push_back({&request, false});
    has_backlog_.store(true, std::memory_order_relaxed);
    return true;
  }

  void cancel(Request& request) noexcept override {
    const std::lock_guard held(batch_lock_);
    batch_.push_back({&request, true});
    has_backlog_.store(true, std::memory_order_relaxed);
  }

  bool takes_requests() const noexcept override { return true; }
  bool has_requests() const noexcept override { return unfinished_.load() != 0; }

  bool needs_poll() const noexcept override {
    return has_backlog_.load(std::memory_order_relaxed) || has_kernel_work() ||
           IO_URING_READ_ONCE(*ring_.cq.ktail) != IO_URING_READ_ONCE(*ring_.cq.khead);
  }

  Result<std::size_t> poll(TimePoint deadline) noexcept override {
    take_batch(deadline != at_once);
    std::size_t events = 0;
    do {
      fill_queue();
      const bool blocks = events == 0 && queued_ == changes_.size() && !readiness_watch_.fired;
      if (const Result<void> entered = enter(blocks ? deadline : at_once); !entered) {
        return failure(entered.error());
      }
      if (deadline == at_once && is_standing_in()) {
        stand_in_.prod([this] { return has_kernel_work(); },
                       [this] { return io_uring_cq_ready(&ring_) > 0; });
      }
      events += reap();
    } while (queued_ < changes_.size());

    if (readiness_watch_.fired) {
      const Result<std::size_t> ready = readiness_->poll(at_once);
      if (!ready) return ready;
      readiness_watch_.fired = *ready == EpollPoller::batch_size;
      events += *ready;
    }
    if (readiness_watch_.error) return failure(readiness_watch_.error);
    if (readiness_watch_.fired || !readiness_watch_.is_active || io_uring_sq_ready(&ring_) > 0) {
      has_backlog_.store(true, std::memory_order_relaxed);
    }
    return events;
  }

  void abandon() noexcept override {
    {
      const std::lock_guard held(batch_lock_);
      is_abandoned_ = true;
      changes_.insert(changes_.end(), batch_.begin(), batch_.end());
    }
    for (const Change& change : std::span(changes_).subspan(queued_)) {
      if (!change.cancels) finish(*change.request, -ECANCELED);
    }
    for (unsigned unread = *ring_.sq.khead; unread != ring_.sq.sqe_tail; ++unread) {
      const io_uring_sqe& entry = ring_.sq.sqes[unread & ring_.sq.ring_mask];
      if (entry.user_data != 0) retire(*reinterpret_cast<Request*>(entry.user_data), -ECANCELED);
    }
    await_transfers();
    while (!active_.empty())
      retire(*active_.back(), is_standing(*active_.back()) ? -ECANCELED : -EIO);
    // Closing the ring lets go of the sockets, a little later.
    buffers_.leave_mapped();
    ::close(std::exchange(ring_.ring_fd, -1));
  }

 private:
  struct Change {
    Request* request;  // only an address if `cancels`: the request may have ended
    bool cancels;
  };

  struct ReadinessWatch final : Request {
    void on_data(io::Bytes /*bytes*/) noexcept override { fired = true; }
    void on_done(int result) noexcept override {
      is_active = false;
      fired = true;
      if (result < 0 && result != -ECANCELED) error = os_error(-result);
    }

    bool is_active = false;
    bool fired = false;
    std::error_code error;
  };

  bool is_standing_in() const noexcept {
    return !weft::detail::this_thread().worker && std::this_thread::get_id() != owner_;
  }

  bool has_kernel_work() const noexcept {
    return (IO_URING_READ_ONCE(*ring_.sq.kflags) & (IORING_SQ_TASKRUN | IORING_SQ_CQ_OVERFLOW)) !=
           0;
  }

  // The kernel may be using a caller's memory. It posts completions without being entered, except
  // those that overflowed, so only then is there a limit.
  void await_transfers() noexcept {
    int naps_left = 10'000;
    while (!std::ranges::all_of(active_, [](Request* request) { return is_standing(*request); })) {
      if (reap() > 0) continue;
      if (io_uring_cq_has_overflow(&ring_) && --naps_left == 0) return;
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
  }

  void take_batch(bool as_owner) noexcept {
    changes_.clear();
    queued_ = 0;
    {
      const std::lock_guard held(batch_lock_);
      changes_.swap(batch_);
      has_backlog_.store(false, std::memory_order_relaxed);
    }
    if (!std::exchange(readiness_watch_.is_active, true)) {
      changes_.push_back({&readiness_watch_, false});
    }
    const std::thread::id self = std::this_thread::get_id();
    const bool takes_over =
        as_owner ? std::exchange(owner_, self) != self || std::exchange(has_strays_, false)
                 : is_standing_in() && stand_in_.should_take_over();
    if (!takes_over) return;
    for (Request* request : active_) {
      if (is_standing(*request) && request->submitter != self) changes_.push_back({request, true});
    }
  }

  void fill_queue() noexcept {
    for (; queued_ < changes_.size(); ++queued_) {
      io_uring_sqe* entry = io_uring_get_sqe(&ring_);
      if (!entry) return;
      const auto [request, cancels] = changes_[queued_];
      if (cancels) {
        io_uring_prep_cancel(entry, request, 0);
      } else {
        prepare_entry(entry, *request);
        // Otherwise the kernel copies whatever is cached during the submission.
        if (request->memory.size() > longest_inline_copy) entry->flags |= IOSQE_ASYNC;
        request->submitter = std::this_thread::get_id();
        has_strays_ |= is_standing(*request) && request->submitter != owner_;
        request->slot = active_.size();
        active_.push_back(request);
      }
      io_uring_sqe_set_data(entry, cancels ? nullptr : request);
    }
  }

  Result<void> enter(TimePoint deadline) noexcept {
    int status = 0;
    if (deadline == never) {
      status = io_uring_submit_and_wait(&ring_, 1);
    } else if (deadline != at_once) {
      const std::timespec left = time_until(deadline);
      __kernel_timespec limit{left.tv_sec, left.tv_nsec};
      io_uring_cqe* first = nullptr;
      status = io_uring_submit_and_wait_timeout(&ring_, &first, 1, &limit, nullptr);
    } else if (io_uring_sq_ready(&ring_) > 0 || has_kernel_work()) {
      status = io_uring_submit_and_get_events(&ring_);
    }
    const bool passes = status == -EINTR || status == -ETIME || status == -EBUSY ||
                        status == -EAGAIN || status == -ENOMEM;
    if (status < 0 && !passes) return failure(-status);
    return {};
  }

  std::size_t reap() noexcept {
    const unsigned count = io_uring_cq_ready(&ring_);
    const unsigned head = *ring_.cq.khead;
    for (unsigned index = 0; index < count; ++index) {
      deliver(ring_.cq.cqes[(head + index) & ring_.cq.ring_mask]);
    }
    io_uring_cq_advance(&ring_, count);
    return count;
  }

  void deliver(const io_uring_cqe& completion) noexcept {
    auto* request = static_cast<Request*>(io_uring_cqe_get_data(&completion));
    if (!request) return;
    int result = completion.res;
    if ((completion.flags & IORING_CQE_F_BUFFER) != 0) {
      const unsigned id = completion.flags >> IORING_CQE_BUFFER_SHIFT;
      if (result > 0) request->on_data(buffers_.filled(id, static_cast<std::size_t>(result)));
      buffers_.give_back(id);
    } else if (request->kind == Request::Kind::watch) {
      request->on_data({});
    }
    if ((completion.flags & IORING_CQE_F_MORE) != 0) return;
    if (request->kind == Request::Kind::receive && (result == -EINVAL || result == -ENOBUFS)) {
      const std::lock_guard held(batch_lock_);
      if (result == -EINVAL) can_receive_ = false;  // The kernel has no multishot receive.
      result = -ECANCELED;
    }
    retire(*request, result);
  }

  void retire(Request& request, int result) noexcept {
    active_.back()->slot = request.slot;
    active_[request.slot] = active_.back();
    active_.pop_back();
    finish(request, result);
  }

  void finish(Request& request, int result) noexcept {
    if (&request != &readiness_watch_) unfinished_.fetch_sub(1, std::memory_order_relaxed);
    request.on_done(result);
  }

  std::unique_ptr<EpollPoller> readiness_;
  ReadinessWatch readiness_watch_;
  io_uring ring_{};
  ReceiveBuffers buffers_;
  bool is_set_up_ = false;

  std::vector<Change> changes_;
  std::size_t queued_ = 0;  // so many of `changes_` are in the ring
  std::vector<Request*> active_;
  std::thread::id owner_;
  bool has_strays_ = false;
  StandIn stand_in_;

  SpinLock batch_lock_;
  std::vector<Change> batch_;
  bool can_receive_ = true;
  bool is_abandoned_ = false;
  std::atomic<bool> has_backlog_{true};
  std::atomic<std::size_t> unfinished_{0};
};

}  // namespace

Result<std::unique_ptr<Poller>> open_io_uring(const Options& options) {
  auto readiness = EpollPoller::open();
  if (!readiness) return failure(readiness.error());
  auto poller = std::make_unique<RingPoller>(std::move(*readiness));
  const Result<void> ready = poller->set_up(std::bit_ceil(options.queue_depth));
  if (!ready) return failure(ready.error());
  return poller;
}

}  // namespace weft::reactor::detail
