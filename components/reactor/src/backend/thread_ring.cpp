#include "backend/thread_ring.hpp"

#include <sys/mman.h>
#include <limits>
#include <system_error>
#include <thread>

#include "process_wide.hpp"
#include "signal_mask.hpp"

namespace weft::reactor::detail {
namespace {

constexpr std::uint64_t batches_between_tries = 4096;
constexpr std::uint64_t no_more_tries = std::numeric_limits<std::uint64_t>::max();

void prepare_call(io_uring_sqe* entry, Call& call) noexcept {
  auto* data = const_cast<std::byte*>(call.memory.data());
  const auto size = static_cast<unsigned>(call.memory.size());
  switch (call.kind) {
    case Call::Kind::receive:
      io_uring_prep_recv(entry, call.fd, data, size, MSG_DONTWAIT);
      break;
    case Call::Kind::send:
      io_uring_prep_send(entry, call.fd, data, size, MSG_DONTWAIT | MSG_NOSIGNAL);
      break;
    case Call::Kind::read_cached:
      io_uring_prep_read(entry, call.fd, data, size, call.offset);
      entry->rw_flags = RWF_NOWAIT;
  }
  io_uring_sqe_set_data(entry, &call);
}

}  // namespace

/// Apart from the ring, which a later destructor of the same thread may still ask for.
class ThreadRing::Unmapper {
 public:
  explicit Unmapper(ThreadRing& ring) noexcept : ring_(ring) {}
  Unmapper(const Unmapper&) = delete;
  Unmapper& operator=(const Unmapper&) = delete;
  ~Unmapper() {
    ring_.unmap();
    ring_.batches_until_next_try_ = no_more_tries;
  }

 private:
  ThreadRing& ring_;
};

WEFT_OPAQUE ThreadRing* ThreadRing::of_this_thread(unsigned depth) noexcept {
  static constinit thread_local ThreadRing of_thread;
  ThreadRing& own = *weft::detail::opaque(&of_thread);
  // A forked child would write into its parent's queue.
  if (own.is_open_ && own.generation_ != fork_generation()) own.unmap();
  if (own.is_open_) return &own;
  if (own.batches_until_next_try_ > 0) {
    --own.batches_until_next_try_;
    return nullptr;
  }
  if (!own.open(depth)) {
    own.batches_until_next_try_ = batches_between_tries;
    return nullptr;
  }
  static thread_local const Unmapper at_exit(own);
  return &own;
}

Result<void> ThreadRing::probe(unsigned depth) noexcept {
  Result<void> outcome;
  try {
    const BlockedSignals inherited(signals_for_the_program());
    std::thread([&] {
      ThreadRing trial;
      outcome = trial.open(depth);
      trial.unmap();
    }).join();
  } catch (const std::system_error& error) {
    return failure(error.code().value());
  }
  return outcome;
}

Result<void> ThreadRing::open(unsigned depth) noexcept {
  int status =
      io_uring_queue_init(depth, &ring_, IORING_SETUP_COOP_TASKRUN | IORING_SETUP_SUBMIT_ALL);
  if (status < 0) return failure(-status);
  is_open_ = true;
  generation_ = fork_generation();
  status = io_uring_register_ring_fd(&ring_);
  ::close(std::exchange(ring_.ring_fd, -1));
  // A filter may allow the setup and refuse this.
  if (status >= 0) status = io_uring_get_events(&ring_);
  if (status >= 0) return {};
  unmap();
  return failure(-status);
}

// Not `io_uring_queue_exit`, which may unregister the ring. Both queues are in one mapping.
void ThreadRing::unmap() noexcept {
  if (!std::exchange(is_open_, false)) return;
  ::munmap(ring_.sq.sqes, ring_.sq.ring_entries * sizeof(io_uring_sqe));
  ::munmap(ring_.sq.ring_ptr, ring_.sq.ring_sz);
}

std::size_t ThreadRing::perform(std::span<Call> calls, unsigned depth) noexcept {
  const std::size_t most = std::min(depth, ring_.sq.ring_entries);
  std::size_t done = 0;
  while (done < calls.size() && is_open_) {
    done += perform_at_once(calls.subspan(done, std::min(most, calls.size() - done)));
  }
  return done;
}

std::size_t ThreadRing::perform_at_once(std::span<Call> calls) noexcept {
  for (Call& call : calls) prepare_call(io_uring_get_sqe(&ring_), call);
  const auto wanted = static_cast<unsigned>(calls.size());
  const auto taken = static_cast<unsigned>(std::max(io_uring_submit_and_wait(&ring_, wanted), 0));
  // Only a read with O_DIRECT can still be under way, if a signal came.
  while (io_uring_cq_ready(&ring_) < taken) std::this_thread::yield();
  const unsigned head = *ring_.cq.khead;
  for (unsigned index = 0; index < taken; ++index) {
    const io_uring_cqe& completion = ring_.cq.cqes[(head + index) & ring_.cq.ring_mask];
    Call& call = *static_cast<Call*>(io_uring_cqe_get_data(&completion));
    call.result = completion.res;
    call.has_more = (completion.flags & IORING_CQE_F_SOCK_NONEMPTY) != 0;
  }
  io_uring_cq_advance(&ring_, taken);
  // What the kernel did not take is still in the queue, so that must never be submitted again.
  if (taken < wanted) {
    unmap();
    batches_until_next_try_ = batches_between_tries;
  }
  return taken;
}

}  // namespace weft::reactor::detail
