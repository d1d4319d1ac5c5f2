#pragma once

#include <weft/reactor/address.hpp>

#include <optional>

namespace weft::reactor::detail {

struct HostPort {
  /// Empty in `:80`.
  std::string host;
  std::uint16_t port = 0;
  /// Set if the host is an IP address.
  std::optional<net::Address> address;
};

/// Errors: an `AddressErrc`.
Result<HostPort> parse_host_port(std::string_view text);

}  // namespace weft::reactor::detail
