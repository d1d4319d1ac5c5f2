#include <weft/core/wait.hpp>
#include <weft/reactor/resolve.hpp>

#include "net/host_port.hpp"

namespace weft::net {

Resolve::Resolve(const Endpoint& endpoint) {
  if (const Address* address = std::get_if<Address>(&endpoint.where_)) {
    known_ = std::vector{*address};
    if (address->family() == Family::none) known_ = std::unexpected(AddressErrc::empty);
    return;
  }
  const auto parsed = reactor::detail::parse_host_port(std::get<std::string>(endpoint.where_));
  if (!parsed) {
    known_ = std::unexpected(parsed.error());
  } else if (parsed->address) {
    known_ = std::vector{*parsed->address};
  } else if (parsed->host.empty()) {
    known_ = std::vector{Address::parse("[::]:0")->with_port(parsed->port),
                         Address::parse("0.0.0.0:0")->with_port(parsed->port)};
  } else {
    lookup_.emplace(parsed->host, parsed->port);
  }
}

Result<std::vector<Address>> Resolve::take(Outcome outcome) {
  if (lookup_) return lookup_->take(outcome);
  if (outcome != Outcome::ready) return std::unexpected(to_error(outcome));
  return known_;
}

Result<std::vector<Address>> resolve(const Endpoint& endpoint) {
  return weft::wait(async_resolve(endpoint));
}

}  // namespace weft::net
