#include <weft/reactor/errors.hpp>

#include <string>

namespace weft::reactor::detail {
namespace {

class IoCategory final : public std::error_category {
 public:
  const char* name() const noexcept override { return "weft.io"; }
  std::string message(int code) const override {
    using enum io::IoErrc;
    switch (static_cast<io::IoErrc>(code)) {
      case end_of_stream:
        return "the input ended early";
      case line_too_long:
        return "the line is longer than the reader's limit";
      case too_large:
        return "the input is longer than the limit given";
      case reactor_failed:
        return "the reactor has failed; weft::reactor::status() has the cause";
      case forked:
        return "the descriptor was waited on before fork, so the child cannot wait on it";
    }
    return "unknown I/O error";
  }
};

class AddressCategory final : public std::error_category {
 public:
  const char* name() const noexcept override { return "weft.address"; }
  std::string message(int code) const override {
    using enum net::AddressErrc;
    switch (static_cast<net::AddressErrc>(code)) {
      case empty:
        return "the address is empty; write host:port";
      case has_scheme:
        return "the address is a URL; write just host:port";
      case missing_port:
        return "the address has no port; write host:port, or :port";
      case bad_port:
        return "the port is not a number from 0 to 65535";
      case bad_brackets:
        return "the brackets are misplaced; write [::1]:80";
      case needs_brackets:
        return "an IPv6 address needs brackets and a port, as in [::1]:80";
      case bad_ipv4:
        return "an IPv4 address is four numbers from 0 to 255, without leading zeros";
      case bad_ipv6:
        return "what is in the brackets is not an IPv6 address";
      case bad_zone:
        return "what follows % is not a network interface";
      case bad_host_name:
        return "a host name is up to 253 letters, digits, hyphens and underscores, in parts of 1 "
               "to 63 between dots";
      case not_numeric:
        return "the host is not an IP address; weft::net::resolve takes names";
      case bad_path:
        return "the socket's path is empty, has a NUL, or is too long (about 100 bytes)";
      case wrong_family:
        return "the address is of the wrong kind for this socket";
      case host_not_found:
        return "no host has that name";
      case resolver_unavailable:
        return "the name could not be looked up; the name service did not answer";
    }
    return "unknown address error";
  }
};

}  // namespace

}  // namespace weft::reactor::detail

std::error_code weft::io::make_error_code(IoErrc code) noexcept {
  static const reactor::detail::IoCategory category;
  return {static_cast<int>(code), category};
}

std::error_code weft::net::make_error_code(AddressErrc code) noexcept {
  static const reactor::detail::AddressCategory category;
  return {static_cast<int>(code), category};
}
