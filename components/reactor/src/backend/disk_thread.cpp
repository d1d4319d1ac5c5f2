#include "backend/disk_thread.hpp"

#include <weft/core/detail/thread_state.hpp>

#include <poll.h>
#include <sys/eventfd.h>
#include <array>
#include <system_error>

#include "process_wide.hpp"
#include "signal_mask.hpp"

namespace weft::reactor::detail {
namespace {

constexpr unsigned completions_per_entry = 4;

void prepare_request(io_uring_sqe* entry, Request& request) noexcept {
  auto* data = const_cast<std::byte*>(request.memory.data());
  const auto size = static_cast<unsigned>(std::min(request.memory.size(), longest_transfer));
  switch (request.kind) {
    case Request::Kind::read:
      io_uring_prep_read(entry, request.fd, data, size, request.offset);
      break;
    case Request::Kind::write:
      io_uring_prep_write(entry, request.fd, data, size, request.offset);
      break;
    case Request::Kind::sync:
      io_uring_prep_fsync(entry, request.fd, 0);
  }
  // Otherwise the kernel copies whatever is cached during the submission, and the others wait.
  if (size > longest_inline_copy) entry->flags |= IOSQE_ASYNC;
  io_uring_sqe_set_data(entry, &request);
}

}  // namespace

DiskThread::DiskThread(unsigned depth) noexcept : depth_(depth), generation_(fork_generation()) {}

DiskThread::~DiskThread() {
  if (!thread_) return;
  if (generation_ != fork_generation()) {
    [[maybe_unused]] const std::thread* left_in_the_parent = thread_.release();
    return;
  }
  {
    const Locked held(mutex_);
    is_stopping_ = true;
  }
  ::eventfd_write(bell_.get(), 1);
  thread_->join();
}

std::size_t DiskThread::start(std::span<Request* const> requests) noexcept {
  if (requests.empty() || is_refused_ || generation_ != fork_generation()) return 0;
  Locked held(mutex_);
  if (!thread_ && !launch()) return 0;
  const std::size_t room = std::size_t{completions_per_entry} * depth_ - unfinished_;
  requests = requests.first(std::min(requests.size(), room));
  unfinished_ += requests.size();
  inbox_.insert(inbox_.end(), requests.begin(), requests.end());
  if (std::exchange(is_asleep_, false)) {
    held.unlock();
    ::eventfd_write(bell_.get(), 1);
  }
  return requests.size();
}

bool DiskThread::launch() noexcept {
  auto bell = owned(::eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK));
  if (!bell) return false;
  bell_ = std::move(*bell);
  try {
    const BlockedSignals inherited(signals_for_the_program());
    thread_ = std::make_unique<std::thread>([this] { serve(); });
    return true;
  } catch (const std::system_error&) {
    return false;
  }
}

void DiskThread::serve() noexcept {
  weft::detail::name_service_thread("weft-disk");
  io_uring_params parameters{};
  parameters.flags = IORING_SETUP_COOP_TASKRUN | IORING_SETUP_SUBMIT_ALL | IORING_SETUP_CQSIZE;
  parameters.cq_entries = completions_per_entry * depth_;
  const bool has_ring = io_uring_queue_init_params(depth_, &ring_, &parameters) >= 0;
  if (!has_ring) {
    is_refused_ = true;
    ring_.ring_fd = -1;
  }
  for (std::vector<Request*> taken; take_or_sleep(taken); taken.clear()) {
    submit(taken);
    if (has_ring) reap();
  }
  if (has_ring) io_uring_queue_exit(&ring_);
}

bool DiskThread::take_or_sleep(std::vector<Request*>& taken) noexcept {
  Locked held(mutex_);
  if (inbox_.empty()) {
    if (is_stopping_ && unfinished_ == 0) return false;
    is_asleep_ = true;
    held.unlock();
    std::array<pollfd, 2> sources{{{bell_.get(), POLLIN, 0}, {ring_.ring_fd, POLLIN, 0}}};
    if (::poll(sources.data(), sources.size(), -1) < 0 && last_error() != os_error(EINTR)) {
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
    if (eventfd_t rings = 0; sources[0].revents != 0) ::eventfd_read(bell_.get(), &rings);
    held.lock();
    is_asleep_ = false;
  }
  taken.swap(inbox_);
  return true;
}

void DiskThread::submit(std::span<Request* const> requests) noexcept {
  while (!requests.empty() && !is_refused_) {
    const auto some = requests.first(std::min<std::size_t>(requests.size(), depth_));
    for (Request* request : some) prepare_request(io_uring_get_sqe(&ring_), *request);
    const auto taken = static_cast<std::size_t>(std::max(io_uring_submit(&ring_), 0));
    // What the kernel did not take is still in the queue, so that must never be submitted again.
    if (taken < some.size()) is_refused_ = true;
    requests = requests.subspan(taken);
  }
  for (Request* request : requests) finish(*request, -ECANCELED);
}

void DiskThread::reap() noexcept {
  while (io_uring_cq_ready(&ring_) > 0) {
    const io_uring_cqe& completion = ring_.cq.cqes[*ring_.cq.khead & ring_.cq.ring_mask];
    auto* request = static_cast<Request*>(io_uring_cqe_get_data(&completion));
    const int result = completion.res;
    io_uring_cq_advance(&ring_, 1);
    finish(*request, result);
  }
}

void DiskThread::finish(Request& request, int result) noexcept {
  --unfinished_;
  request.on_done(result);
}

}  // namespace weft::reactor::detail
