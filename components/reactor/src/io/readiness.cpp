// A wait watches a duplicate of the descriptor. So several waits on one number, or on one that a
// socket of ours also has, do not meet in the poller, and nothing stays registered afterwards.

#include <weft/core/wait.hpp>
#include <weft/reactor/readiness.hpp>

#include <fcntl.h>

#include "descriptor.hpp"

namespace weft::io {

using namespace reactor::detail;

Ready::Ready(int fd, Direction direction) noexcept
    : DescriptorOperation(nullptr, direction, "wait on"), fd_(fd), wanted_(direction) {}

Ready::~Ready() { stop_watching(); }

void Ready::stop_watching() noexcept {
  if (descriptor_) std::exchange(descriptor_, nullptr)->close();
}

bool Ready::try_complete() {
  if (!descriptor_) {
    const Result<std::size_t> ready = check_ready(fd_, wanted_ == Direction::write);
    error_ = ready ? std::error_code() : ready.error();
    if (!must_wait(ready)) return true;
    auto duplicate = owned(::fcntl(fd_, F_DUPFD_CLOEXEC, 0));
    if (!duplicate) {
      error_ = duplicate.error();
      return true;
    }
    descriptor_ = Descriptor::make(std::move(*duplicate), Descriptor::Type::other);
  }
  if (!DescriptorOperation::try_complete()) return false;
  const Result<std::size_t> ready = finish(Outcome::ready);
  error_ = ready ? std::error_code() : ready.error();
  return true;
}

Result<std::size_t> Ready::attempt(Descriptor& descriptor) {
  return check_ready(descriptor.number(), wanted_ == Direction::write);
}

WaitTarget Ready::describe() const {
  const char* state = wanted_ == Direction::read ? " readable" : " writable";
  return {WaitKind::io, nullptr, "fd " + std::to_string(fd_) + state};
}

Result<void> Ready::take(Outcome outcome) noexcept {
  stop_watching();
  if (outcome == Outcome::ready && error_) return failure(error_);
  return to_result(outcome);
}

Result<void> wait_readable(int fd) { return weft::wait(async_wait_readable(fd)); }

Result<void> wait_writable(int fd) { return weft::wait(async_wait_writable(fd)); }

}  // namespace weft::io
