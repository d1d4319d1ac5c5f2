#pragma once

// Steps that the kinds of socket share.

#include <weft/reactor/socket.hpp>

#include <vector>

#include "descriptor.hpp"

namespace weft::reactor::detail {

Result<void> set_socket_option(int fd, int level, int name, int value) noexcept;
Result<int> socket_option(int fd, int level, int name) noexcept;

/// `type` is `SOCK_STREAM` or `SOCK_DGRAM`.
Result<OwnedFd> open_socket_for(const net::Address& address, int type) noexcept;

/// Binds the first address that this host has, and listens if `type` is `SOCK_STREAM`. The
/// addresses must be paths if `local`, and must not be otherwise.
Result<DescriptorPtr> bind_first(const std::vector<net::Address>& addresses, int type, bool local,
                                 const net::ListenOptions& options);

/// Takes over a user's socket, which must be of that type, and a Unix socket only if `local`.
Result<DescriptorPtr> adopt_socket(int fd, int type, bool local, Descriptor::Type as);

/// Binds a TCP socket that is about to connect.
Result<void> bind_source(int fd, const net::Address& source) noexcept;
/// One go at connecting `fd`: 0 once connected, `EAGAIN` until then, or the failure. `has_begun`
/// is false at first, and stays so while a Unix listener's backlog is full. No event ends that.
Result<std::size_t> advance_connection(int fd, const net::Address& peer, bool& has_begun) noexcept;
inline Coverage coverage_of_connecting(const net::Address& peer) noexcept {
  return peer.family() == net::Family::local ? Coverage::none : Coverage::full;
}
/// The next connection, passing over those that died in the queue.
Result<OwnedFd> accept_connection(int listener) noexcept;

inline Result<int> release_number(const DescriptorPtr& descriptor) noexcept {
  auto remains = release_descriptor(descriptor);
  if (!remains) return failure(remains.error());
  return remains->fd.release();
}

template <class Wrapper>
Result<Wrapper> wrap(Result<DescriptorPtr> descriptor) {
  if (!descriptor) return failure(descriptor.error());
  return weft::detail::Access::make<Wrapper>(std::move(*descriptor));
}

}  // namespace weft::reactor::detail
