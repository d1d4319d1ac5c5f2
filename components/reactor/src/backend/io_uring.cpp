// The io_uring back end is epoll and a `Ring`; ring.hpp says why nothing stands in a ring.

#include <bit>

#include "backend/disk_thread.hpp"
#include "backend/factory.hpp"
#include "backend/thread_ring.hpp"

namespace weft::reactor::detail {
namespace {

class IoUring final : public Ring {
 public:
  explicit IoUring(unsigned depth) noexcept : depth_(depth), disk_(depth) {}

  std::size_t perform(std::span<Call> calls) noexcept override {
    ThreadRing* ring = ThreadRing::of_this_thread(depth_);
    return ring ? ring->perform(calls, depth_) : 0;
  }

  std::size_t start(std::span<Request* const> requests) noexcept override {
    return disk_.start(requests);
  }

 private:
  const unsigned depth_;
  DiskThread disk_;
};

}  // namespace

Result<BackendParts> open_io_uring(const Options& options, std::size_t pollers) {
  const unsigned depth = std::bit_ceil(options.queue_depth);
  if (const Result<void> allowed = ThreadRing::probe(depth); !allowed) {
    return failure(allowed.error());
  }
  Result<BackendParts> parts = open_epoll(options, pollers);
  if (parts) parts->ring = std::make_unique<IoUring>(depth);
  return parts;
}

}  // namespace weft::reactor::detail
