// A wait watches a duplicate of the descriptor. So several waits on one number, or on one that a
// socket of ours also has, do not meet in the poller, and nothing stays registered afterwards.
// The duplicate lasts only while the operation is enlisted, so its owner's `close` takes effect.

#include <weft/core/wait.hpp>
#include <weft/reactor/readiness.hpp>

#include <fcntl.h>

#include "descriptor.hpp"

namespace weft::io {

using namespace reactor::detail;

Ready::Ready(int fd, Direction direction) noexcept
    : DescriptorOperation(nullptr, direction, "wait on"), fd_(fd), wanted_(direction) {}

void Ready::stop_watching() noexcept {
  in_flight_.end();
  if (descriptor_) std::exchange(descriptor_, nullptr)->close();
}

bool Ready::try_complete() {
  stop_watching();
  if (error_) return true;
  const Result<std::size_t> ready = check_ready(fd_, wanted_ == Direction::write);
  if (must_wait(ready)) return false;
  if (!ready) error_ = ready.error();
  return true;
}

bool Ready::enlist(Ticket ticket) noexcept {
  auto duplicate = owned(::fcntl(fd_, F_DUPFD_CLOEXEC, 0));
  if (!duplicate) {
    error_ = duplicate.error();
    return false;
  }
  descriptor_ = Descriptor::make(std::move(*duplicate), Descriptor::Type::other);
  while (!DescriptorOperation::try_complete()) {
    if (DescriptorOperation::enlist(ticket)) return true;
  }
  if (!result_) error_ = result_.error();
  stop_watching();
  return false;
}

void Ready::withdraw() noexcept {
  DescriptorOperation::withdraw();
  stop_watching();
}

Result<std::size_t> Ready::attempt(Descriptor& descriptor) {
  return check_ready(descriptor.number(), wanted_ == Direction::write);
}

WaitTarget Ready::describe() const {
  const char* state = wanted_ == Direction::read ? " readable" : " writable";
  return {WaitKind::io, nullptr, "fd " + std::to_string(fd_) + state};
}

Result<void> Ready::take(Outcome outcome) noexcept {
  const std::error_code error = std::exchange(error_, {});
  if (outcome == Outcome::ready && error) return failure(error);
  return to_result(outcome);
}

Result<void> wait_readable(int fd) { return weft::wait(async_wait_readable(fd)); }

Result<void> wait_writable(int fd) { return weft::wait(async_wait_writable(fd)); }

}  // namespace weft::io
