#include <weft/core/interruption.hpp>
#include <weft/reactor/detail/connecting.hpp>

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>

#include "net/sockets.hpp"

namespace weft::reactor::detail {
namespace {

DescriptorPtr make_stream(OwnedFd socket, bool local, bool has_no_delay) {
  if (local) return Descriptor::make(std::move(socket), Descriptor::Type::socket);
  if (!has_no_delay) (void)set_socket_option(socket.get(), IPPROTO_TCP, TCP_NODELAY, 1);
  return Descriptor::make(std::move(socket), Descriptor::Type::tcp_stream);
}

/// Not every system takes "any address" to mean this host.
net::Address connectable(const net::Address& address) {
  static const net::Address any_ipv4 = *net::Address::parse("0.0.0.0:0");
  static const net::Address any_ipv6 = *net::Address::parse("[::]:0");
  const net::Address host = address.with_port(0);
  if (host != any_ipv4 && host != any_ipv6) return address;
  return net::Address::parse(host == any_ipv6 ? "[::1]:0" : "127.0.0.1:0")
      ->with_port(address.port());
}

}  // namespace

Result<std::size_t> Accepting::attempt(Descriptor& listener) {
  auto socket = accept_connection(listener.number());
  if (!socket) return failure(socket.error());
  accepted_ = make_stream(std::move(*socket), local_, !listener.is_exposed());
  return 0;
}

Result<DescriptorPtr> Accepting::take(Outcome outcome) noexcept {
  if (const auto done = finish(outcome); !done) return failure(done.error());
  return std::move(accepted_);
}

Handshake::Handshake(DescriptorPtr socket, const net::Address& peer) noexcept
    : DescriptorOperation(std::move(socket), Direction::write, "connect"), peer_(&peer) {
  coverage_ = coverage_of_connecting(peer);
  // The peer will hardly have spoken by the first read, and if it has, watching will say so.
  descriptor_->side(Direction::read).ready = false;
}

Handshake::~Handshake() {
  if (descriptor_) descriptor_->close();
}

Result<std::size_t> Handshake::attempt(Descriptor& socket) {
  return advance_connection(socket.number(), *peer_, has_begun_);
}

Result<DescriptorPtr> Handshake::take(Outcome outcome) noexcept {
  if (const auto done = finish(outcome); !done) return failure(done.error());
  return std::move(descriptor_);
}

Connecting::Connecting(const Result<net::Endpoint>& endpoint, bool local) : local_(local) {
  if (endpoint) {
    resolve_.emplace(net::async_resolve(*endpoint));
  } else {
    error_ = endpoint.error();
  }
}

Connecting::Connecting(const net::Endpoint& endpoint, const net::Address& source)
    : Connecting(source.family() == net::Family::none
                     ? Result<net::Endpoint>(failure(net::AddressErrc::empty))
                     : Result<net::Endpoint>(endpoint),
                 false) {
  source_ = std::make_unique<const net::Address>(source);
}

bool Connecting::try_complete() {
  if (resolve_ && !finish_resolving()) return false;
  while (!connected_) {
    if (!handshake_) {
      if (tried_ == addresses_.size()) return true;
      try_next_address();
    } else if (handshake_->try_complete()) {
      Result<DescriptorPtr> socket = handshake_->take(Outcome::ready);
      handshake_.reset();
      if (socket) {
        connected_ = std::move(*socket);
      } else {
        note_failure(socket.error());
      }
    } else if (move_on_at_ != never && Clock::now() >= move_on_at_) {
      note_failure(os_error(ETIMEDOUT));
      handshake_.reset();
    } else {
      return false;
    }
  }
  return true;
}

bool Connecting::finish_resolving() {
  if (!resolve_->try_complete()) return false;
  auto addresses = resolve_->take(Outcome::ready);
  resolve_.reset();
  if (addresses) {
    addresses_ = std::move(*addresses);
  } else {
    error_ = addresses.error();
  }
  if (source_ && addresses) {
    const net::Family family = source_->family();
    std::erase_if(addresses_, [=](const net::Address& each) { return each.family() != family; });
    if (addresses_.empty()) error_ = net::AddressErrc::wrong_family;
  }
  return true;
}

void Connecting::try_next_address() {
  const auto left = static_cast<Duration::rep>(addresses_.size() - tried_);
  net::Address& address = addresses_[tried_++];
  if ((address.family() == net::Family::local) != local_) {
    return note_failure(net::AddressErrc::wrong_family);
  }
  auto socket = open_socket_for(address, SOCK_STREAM);
  if (!socket) return note_failure(socket.error());
  if (const Result<void> bound = source_ ? bind_source(socket->get(), *source_) : Result<void>();
      !bound) {
    return note_failure(bound.error());
  }
  if (!local_) address = connectable(address);
  handshake_.emplace(make_stream(std::move(*socket), local_, false), address);

  move_on_at_ = never;
  if (const TimePoint deadline = current_deadline(); deadline != never && left > 1) {
    // With no time left this is a poll, which must not burn through the addresses.
    if (const TimePoint now = Clock::now(); now < deadline) {
      move_on_at_ = now + (deadline - now) / left;
    }
  }
}

// That this host has no IPv6 says less than whatever happens to the next address.
void Connecting::note_failure(std::error_code error) noexcept {
  if (!error_ || error_ == os_error(EAFNOSUPPORT) || error_ == os_error(EADDRNOTAVAIL)) {
    error_ = error;
  }
}

bool Connecting::enlist(Ticket ticket) noexcept {
  return resolve_ ? resolve_->enlist(ticket) : handshake_ && handshake_->enlist(ticket);
}

void Connecting::withdraw() noexcept { resolve_ ? resolve_->withdraw() : handshake_->withdraw(); }

WaitTarget Connecting::describe() const {
  if (resolve_) return resolve_->describe();
  WaitTarget target = handshake_->describe();
  target.name += " to " + addresses_[tried_ - 1].to_string();
  return target;
}

Result<DescriptorPtr> Connecting::take(Outcome outcome) {
  if (outcome != Outcome::ready) return failure(to_error(outcome));
  if (connected_) return std::move(connected_);
  return failure(error_ ? error_ : os_error(EISCONN));
}

}  // namespace weft::reactor::detail
