#include <weft/reactor/address.hpp>

#include <arpa/inet.h>
#include <netinet/in.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <algorithm>
#include <cstring>

#include "net/host_port.hpp"
#include "platform/system.hpp"

namespace weft::net {
namespace {

constexpr std::size_t path_offset = offsetof(sockaddr_un, sun_path);
constexpr std::size_t port_offset = offsetof(sockaddr_in, sin_port);
static_assert(port_offset == offsetof(sockaddr_in6, sin6_port));

template <class Native>
Native view_as(const Address& address) noexcept {
  static_assert(sizeof(Native) <= sizeof(Address) - sizeof(std::uint64_t));
  Native native;
  std::memcpy(&native, address.native(), sizeof native);
  return native;
}

std::string ip_text(int family, const void* ip) {
  std::array<char, INET6_ADDRSTRLEN> text{};
  ::inet_ntop(family, ip, text.data(), text.size());
  return text.data();
}

}  // namespace

Result<Address> Address::parse(std::string_view text) {
  const auto parsed = reactor::detail::parse_host_port(text);
  if (!parsed) return std::unexpected(parsed.error());
  if (!parsed->address) return std::unexpected(AddressErrc::not_numeric);
  return *parsed->address;
}

Result<Address> Address::from_path(std::string_view path) {
  sockaddr_un native{};
  const bool abstract = path.starts_with('\0') && reactor::detail::has_abstract_sockets();
  if (path.empty() || path.size() >= sizeof native.sun_path || (!abstract && path.contains('\0'))) {
    return std::unexpected(AddressErrc::bad_path);
  }
  native.sun_family = AF_UNIX;
  std::ranges::copy(path, native.sun_path);
  return from_native(reinterpret_cast<const sockaddr*>(&native),
                     path_offset + path.size() + (abstract ? 0 : 1));
}

Address Address::from_native(const sockaddr* address, std::size_t size) noexcept {
  Address copy;
  if (!address || size < path_offset) return copy;
  copy.size_ = static_cast<std::uint32_t>(std::min(size, sizeof(sockaddr_un)));
  std::memcpy(copy.storage_.data(), address, copy.size_);
  return copy.family() == Family::none ? Address() : copy;
}

Family Address::family() const noexcept {
  switch (view_as<sockaddr>(*this).sa_family) {
    case AF_INET:
      return Family::ipv4;
    case AF_INET6:
      return Family::ipv6;
    case AF_UNIX:
      return Family::local;
    default:
      return Family::none;
  }
}

std::uint16_t Address::port() const noexcept {
  if (family() != Family::ipv4 && family() != Family::ipv6) return 0;
  return ntohs(view_as<sockaddr_in>(*this).sin_port);
}

Address Address::with_port(std::uint16_t port) const noexcept {
  Address copy = *this;
  if (family() == Family::ipv4 || family() == Family::ipv6) {
    const std::uint16_t on_the_wire = htons(port);
    std::memcpy(copy.storage_.data() + port_offset, &on_the_wire, sizeof on_the_wire);
  }
  return copy;
}

std::string Address::host() const {
  switch (family()) {
    case Family::ipv4: {
      const auto native = view_as<sockaddr_in>(*this);
      return ip_text(AF_INET, &native.sin_addr);
    }
    case Family::ipv6: {
      const auto native = view_as<sockaddr_in6>(*this);
      return ip_text(AF_INET6, &native.sin6_addr) +
             (native.sin6_scope_id == 0 ? "" : "%" + std::to_string(native.sin6_scope_id));
    }
    case Family::local: {
      const std::string path(reinterpret_cast<const char*>(storage_.data()) + path_offset,
                             size_ - path_offset);
      const bool abstract = path.starts_with('\0') && reactor::detail::has_abstract_sockets();
      return abstract ? path : path.substr(0, path.find('\0'));
    }
    case Family::none:
      break;
  }
  return {};
}

std::string Address::to_string() const {
  if (family() == Family::ipv4) return host() + ":" + std::to_string(port());
  if (family() == Family::ipv6) return "[" + host() + "]:" + std::to_string(port());
  return host();
}

const sockaddr* Address::native() const noexcept {
  return reinterpret_cast<const sockaddr*>(storage_.data());
}

// Not by bytes: systems add lengths, padding and flow labels.
bool Address::operator==(const Address& other) const noexcept {
  if (family() != other.family() || port() != other.port()) return false;
  if (family() == Family::ipv4) {
    return view_as<sockaddr_in>(*this).sin_addr.s_addr ==
           view_as<sockaddr_in>(other).sin_addr.s_addr;
  }
  return host() == other.host();
}

}  // namespace weft::net
