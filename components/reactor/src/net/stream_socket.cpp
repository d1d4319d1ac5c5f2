#include <weft/core/wait.hpp>
#include <weft/reactor/socket.hpp>

#include <sys/ioctl.h>
#include <sys/socket.h>
#include <algorithm>

#include "descriptor.hpp"

namespace weft::net {

using namespace reactor::detail;

Result<void> StreamSocket::shutdown(Shutdown what) noexcept {
  const int how = what == Shutdown::read ? SHUT_RD : what == Shutdown::write ? SHUT_WR : SHUT_RDWR;
  return with_number(descriptor_, [=](int fd) { return checked(::shutdown(fd, how)); });
}

Result<std::size_t> StreamSocket::Peek::attempt(Descriptor& descriptor) {
  const int fd = descriptor.number();
  const std::size_t known =
      descriptor.ahead.view().copy(reinterpret_cast<char*>(buffer_.data()), buffer_.size());
  const io::MutableBytes rest = buffer_.after(known);
  if (rest.size() == 0) return known;
  // With nothing queued, a peek would use up an error that belongs after the known bytes.
  if (int queued = 0; known > 0 && (::ioctl(fd, FIONREAD, &queued) < 0 || queued == 0)) {
    return known;
  }
  const auto count = system_call(
      [&] { return ::recv(fd, rest.data(), std::min(rest.size(), longest_transfer), MSG_PEEK); });
  return known > 0 ? known + count.value_or(0) : count;
}

Result<std::size_t> StreamSocket::peek(io::MutableBytes buffer) {
  return weft::wait(async_peek(buffer));
}

Result<void> StreamSocket::put_back(io::Bytes bytes) {
  if (!descriptor_) return failure(Errc::closed);
  WakeList woken;
  Descriptor::Side& input = descriptor_->side(Direction::read);
  const Locked held(input.lock);
  if (descriptor_->error()) return failure(descriptor_->error());
  descriptor_->ahead.push_front(bytes);
  woken.claim_all(input.waiters, Outcome::retry);
  return {};
}

Result<ReleasedSocket> StreamSocket::release() {
  auto remains = release_descriptor(descriptor_);
  if (!remains) return failure(remains.error());
  std::string unread(remains->unread.view());
  return ReleasedSocket{remains->fd.release(), std::move(unread)};
}

}  // namespace weft::net
