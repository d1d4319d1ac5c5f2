#include <weft/core/interruption.hpp>
#include <weft/reactor/detail/reading.hpp>

#include "descriptor.hpp"

namespace weft::reactor::detail {
namespace {

/// Whether the caller's wait would outlast the next poll.
bool has_time_for_an_event() noexcept {
  return current_deadline() >= weft::detail::this_thread().far_future;
}

}  // namespace

bool Reading::try_alone() {
  waiter_.is_alone = true;
  waiter_.room = buffer_;
  return try_complete();
}

bool Reading::try_complete() {
  if (!waiter_.received) return DescriptorOperation::try_complete();
  in_flight_.end();
  result_ = Request::to_result(*std::exchange(waiter_.received, std::nullopt));
  return true;
}

// Bytes that have only just come are reported by the next poll. Only a wait that is sure to see
// that poll can leave them until then. So can a select on a socket that has long been silent, or a
// large one would cost a system call for each arm.
Result<std::size_t> Reading::read_fresh(Descriptor& descriptor,
                                        io::MutableBytes buffer) const noexcept {
  constexpr std::uint8_t losses_of_a_silent_socket = 8;
  if (descriptor.is_drained() && has_time_for_an_event()) {
    if (waiter_.is_alone) return failure(EAGAIN);
    // Only until the next loss, so that a `try_select` that is repeated does ask.
    if (std::uint8_t& losses = descriptor.side(Direction::read).losses;
        losses >= losses_of_a_silent_socket) {
      losses = losses_of_a_silent_socket - 1;
      return failure(EAGAIN);
    }
  }
  return descriptor.read_fresh(buffer);
}

Result<bool> Reading::read_ahead(Descriptor& descriptor, std::size_t wanted) {
  constexpr std::size_t chunk = 65536;
  ByteQueue& ahead = descriptor.ahead;
  for (StepBudget budget; ahead.size() < wanted;) {
    if (budget.is_spent()) {
      pause_.begin();
      return failure(EAGAIN);
    }
    const auto count =
        read_fresh(descriptor, ahead.prepare(std::min(wanted - ahead.size(), chunk)));
    if (!count) {
      ahead.shrink(Descriptor::kept_when_idle);
      return failure(count.error());
    }
    if (*count == 0) return false;
    ahead.commit(*count);
    budget.spend(*count);
  }
  return true;
}

}  // namespace weft::reactor::detail
