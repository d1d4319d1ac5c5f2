#include <weft/core/wait.hpp>
#include <weft/reactor/readiness.hpp>
#include <weft/reactor/watcher.hpp>

#include <sys/stat.h>

#include "descriptor.hpp"

namespace weft::io {
namespace {

using namespace reactor::detail;

WaitTarget readiness_of(int fd, Direction direction) {
  const char* state = direction == Direction::read ? " readable" : " writable";
  return {WaitKind::io, nullptr, "fd " + std::to_string(fd) + state};
}

/// 0 unless it is a socket: other files keep their inode when opened anew, or all share one.
std::uint64_t inode_of_socket(int fd) noexcept {
  struct stat status{};
  return ::fstat(fd, &status) == 0 && S_ISSOCK(status.st_mode) ? status.st_ino : 0;
}

}  // namespace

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

WaitTarget Ready::describe() const { return readiness_of(fd_, wanted_); }

Result<void> Ready::take(Outcome outcome) noexcept {
  result_ = 0;
  if (error_) result_ = failure(std::exchange(error_, {}));
  return finish_without_count(outcome);
}

Result<void> wait_readable(int fd) { return weft::wait(async_wait_readable(fd)); }

Result<void> wait_writable(int fd) { return weft::wait(async_wait_writable(fd)); }

Watcher::Watcher(int fd) { descriptor_ = Descriptor::borrow(fd); }

Result<void> Watcher::wait_readable() { return weft::wait(async_wait_readable()); }

Result<void> Watcher::wait_writable() { return weft::wait(async_wait_writable()); }

Result<std::size_t> Watcher::Wait::attempt(Descriptor& descriptor) {
  const int fd = descriptor.number();
  const Result<std::size_t> ready = check_ready(fd, wanted_ == Direction::write);
  if (!must_wait(ready)) return ready;
  // A registration ends silently with its file. Unless this is known to be the same, renew it.
  Descriptor::Side& side = descriptor.side(wanted_);
  const std::uint64_t inode = side.watched && side.inode == 0 ? 0 : inode_of_socket(fd);
  if (std::exchange(side.inode, inode) != inode || inode == 0) side.watched = false;
  return ready;
}

WaitTarget Watcher::Wait::describe() const { return readiness_of(descriptor_->number(), wanted_); }

}  // namespace weft::io
