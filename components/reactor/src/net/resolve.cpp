#include <weft/core/wait.hpp>
#include <weft/reactor/resolve.hpp>

#include <netdb.h>
#include <sys/socket.h>
#include <algorithm>
#include <mutex>

#include "fd.hpp"
#include "net/host_port.hpp"

namespace weft::net {
namespace {

using Addresses = std::vector<Address>;

struct ChosenResolver {
  std::mutex mutex;
  std::shared_ptr<const Resolver> resolver;
};
constinit ChosenResolver chosen;

Result<Addresses> ask_system(const std::string& host, std::uint16_t port) {
  addrinfo hints{};
  hints.ai_socktype = SOCK_STREAM;
  addrinfo* first = nullptr;
  const int status = ::getaddrinfo(host.c_str(), nullptr, &hints, &first);
  if (status == EAI_SYSTEM) return std::unexpected(reactor::detail::last_error());
  if (status == EAI_MEMORY) return reactor::detail::failure(ENOMEM);
  if (status == EAI_AGAIN || status == EAI_FAIL) {
    return std::unexpected(AddressErrc::resolver_unavailable);
  }
  if (status != 0) return std::unexpected(AddressErrc::host_not_found);

  const std::unique_ptr<addrinfo, void (*)(addrinfo*)> owner(first, ::freeaddrinfo);
  Addresses found;
  for (const addrinfo* entry = first; entry; entry = entry->ai_next) {
    const Address address = Address::from_native(entry->ai_addr, entry->ai_addrlen).with_port(port);
    if (std::ranges::find(found, address) == found.end()) found.push_back(address);
  }
  return found;
}

reactor::detail::Offloaded<Addresses> look_up(const std::string& host, std::uint16_t port) {
  const std::lock_guard held(chosen.mutex);
  return {"look up " + host,
          {.lane = reactor::detail::Lane::names},
          [host, port, resolver = chosen.resolver]() -> Result<Addresses> {
            Result<Addresses> found = resolver ? (*resolver)(host, port) : ask_system(host, port);
            if (found && found->empty()) return std::unexpected(AddressErrc::host_not_found);
            return found;
          }};
}

}  // namespace

Resolve::Resolve(const Endpoint& endpoint) {
  if (const Address* address = std::get_if<Address>(&endpoint.where_)) {
    known_ = Addresses{*address};
    if (address->family() == Family::none) known_ = std::unexpected(AddressErrc::empty);
    return;
  }
  const auto parsed = reactor::detail::parse_host_port(std::get<std::string>(endpoint.where_));
  if (!parsed) {
    known_ = std::unexpected(parsed.error());
  } else if (parsed->address) {
    known_ = Addresses{*parsed->address};
  } else if (parsed->host.empty()) {
    known_ = Addresses{Address::parse("[::]:0")->with_port(parsed->port),
                       Address::parse("0.0.0.0:0")->with_port(parsed->port)};
  } else {
    lookup_.emplace(look_up(parsed->host, parsed->port));
  }
}

Result<Addresses> Resolve::take(Outcome outcome) {
  if (lookup_) return lookup_->take(outcome);
  if (outcome != Outcome::ready) return std::unexpected(to_error(outcome));
  return known_;
}

Result<Addresses> resolve(const Endpoint& endpoint) { return weft::wait(async_resolve(endpoint)); }

UseResolver::UseResolver(Resolver resolver)
    : previous_(std::make_shared<const Resolver>(std::move(resolver))) {
  const std::lock_guard held(chosen.mutex);
  chosen.resolver.swap(previous_);
}

UseResolver::~UseResolver() {
  const std::lock_guard held(chosen.mutex);
  chosen.resolver.swap(previous_);
}

}  // namespace weft::net
