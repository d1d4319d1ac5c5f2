// Only parses: no name is looked up.

#include <weft/reactor/address.hpp>

#include "fuzz.hpp"
#include "net/host_port.hpp"

namespace weft::fuzz {

void try_input(std::string_view input) {
  const auto address = net::Address::parse(input);
  const auto parts = reactor::detail::parse_host_port(input);
  if (address) {
    require(net::Address::parse(address->to_string()) == address, "an address changed");
    require(parts && parts->address == *address, "the two parsers disagree");
    require(parts->port == address->port(), "the two parsers disagree on the port");
  }
  if (parts) {
    require(!has_control_character(parts->host), "a host has a control character");
  } else {
    const std::error_code sample = net::AddressErrc::empty;
    require(parts.error().category() == sample.category(), "an error does not say what is wrong");
  }
  if (const auto path = net::Address::from_path(input)) {
    require(path->host() == input, "a path changed");
  }
}

}  // namespace weft::fuzz
