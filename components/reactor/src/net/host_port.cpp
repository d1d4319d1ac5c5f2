#include "net/host_port.hpp"

#include <arpa/inet.h>
#include <net/if.h>
#include <netinet/in.h>
#include <sys/socket.h>
#include <algorithm>
#include <charconv>

#include "fd.hpp"

namespace weft::reactor::detail {
namespace {

using net::AddressErrc;

template <class Number>
std::optional<Number> parse_number(std::string_view text) {
  Number number = 0;
  const char* const end = std::to_address(text.end());
  const auto [stop, error] = std::from_chars(std::to_address(text.begin()), end, number);
  if (error != std::errc() || stop != end) return std::nullopt;
  return number;
}

template <class Native>
net::Address to_address(const Native& native) {
  return net::Address::from_native(reinterpret_cast<const sockaddr*>(&native), sizeof native);
}

Result<net::Address> parse_ipv4(const std::string& host) {
  sockaddr_in native{};
  native.sin_family = AF_INET;
  if (::inet_pton(AF_INET, host.c_str(), &native.sin_addr) != 1) {
    return failure(AddressErrc::bad_ipv4);
  }
  // Systems disagree on whether a leading zero means octal.
  const net::Address address = to_address(native);
  if (address.host() != host) return failure(AddressErrc::bad_ipv4);
  return address;
}

Result<net::Address> parse_ipv6(const std::string& host) {
  const std::size_t percent = host.find('%');
  sockaddr_in6 native{};
  native.sin6_family = AF_INET6;
  if (host.contains('\0') ||
      ::inet_pton(AF_INET6, host.substr(0, percent).c_str(), &native.sin6_addr) != 1) {
    return failure(AddressErrc::bad_ipv6);
  }
  if (percent != std::string::npos) {
    const std::string zone = host.substr(percent + 1);
    const auto index = parse_number<std::uint32_t>(zone);
    native.sin6_scope_id = index ? *index : ::if_nametoindex(zone.c_str());
    if (native.sin6_scope_id == 0) return failure(AddressErrc::bad_zone);
  }
  return to_address(native);
}

bool is_host_name(std::string_view name) {
  constexpr std::size_t longest_name = 253;
  constexpr std::size_t longest_label = 63;
  if (name.ends_with('.')) name.remove_suffix(1);
  std::size_t label = 0;
  for (const char letter : name) {
    const bool allowed = (letter >= 'a' && letter <= 'z') || (letter >= 'A' && letter <= 'Z') ||
                         (letter >= '0' && letter <= '9') || letter == '-' || letter == '_';
    if (letter == '.' && label > 0) {
      label = 0;
    } else if (!allowed || ++label > longest_label) {
      return false;
    }
  }
  return label > 0 && name.size() <= longest_name;
}

std::string_view trimmed(std::string_view text) {
  constexpr std::string_view blanks = " \t\r\n";
  text.remove_prefix(std::min(text.find_first_not_of(blanks), text.size()));
  return text.substr(0, text.find_last_not_of(blanks) + 1);
}

}  // namespace

Result<HostPort> parse_host_port(std::string_view text) {
  text = trimmed(text);
  if (text.empty()) return failure(AddressErrc::empty);
  if (text.contains("://")) return failure(AddressErrc::has_scheme);

  const bool bracketed = text.starts_with('[');
  const std::size_t host_end = text.find(bracketed ? ']' : ':');
  if (bracketed ? host_end == std::string_view::npos : text.contains('[') || text.contains(']')) {
    return failure(AddressErrc::bad_brackets);
  }
  if (!bracketed && std::ranges::count(text, ':') > 1) return failure(AddressErrc::needs_brackets);
  if (host_end == std::string_view::npos) return failure(AddressErrc::missing_port);

  const std::string_view rest = text.substr(bracketed ? host_end + 1 : host_end);
  if (rest.empty() || rest == ":") return failure(AddressErrc::missing_port);
  if (!rest.starts_with(':')) return failure(AddressErrc::bad_brackets);
  const auto port = parse_number<std::uint16_t>(rest.substr(1));
  if (!port) return failure(AddressErrc::bad_port);

  std::string host(bracketed ? text.substr(1, host_end - 1) : text.substr(0, host_end));
  if (bracketed || (!host.empty() && host.find_first_not_of("0123456789.") == std::string::npos)) {
    const Result<net::Address> address = bracketed ? parse_ipv6(host) : parse_ipv4(host);
    if (!address) return failure(address.error());
    return HostPort{std::move(host), *port, address->with_port(*port)};
  }
  if (!host.empty() && !is_host_name(host)) return failure(AddressErrc::bad_host_name);
  return HostPort{std::move(host), *port, std::nullopt};
}

}  // namespace weft::reactor::detail
