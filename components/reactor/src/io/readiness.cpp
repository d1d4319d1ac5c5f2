#include <weft/core/wait.hpp>
#include <weft/reactor/readiness.hpp>

#include "descriptor.hpp"

namespace weft::io {

using namespace reactor::detail;

Ready::Ready(int fd, Direction direction) noexcept
    : DescriptorOperation(nullptr, direction, "wait on"), fd_(fd), wanted_(direction) {
  coverage_ = Coverage::while_open;
}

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
  descriptor_ = Descriptor::borrow(fd_);
  descriptor_->side(wanted_).ready = false;
  if (DescriptorOperation::enlist(ticket)) return true;
  DescriptorOperation::try_complete();
  if (!result_ && !must_wait(result_)) error_ = result_.error();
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
  result_ = 0;
  if (error_) result_ = failure(std::exchange(error_, {}));
  return finish_without_count(outcome);
}

Result<void> wait_readable(int fd) { return weft::wait(async_wait_readable(fd)); }

Result<void> wait_writable(int fd) { return weft::wait(async_wait_writable(fd)); }

}  // namespace weft::io
