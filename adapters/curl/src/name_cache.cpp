#include "name_cache.hpp"

#include <weft/reactor/resolve.hpp>

namespace weft::curl::detail {

std::string NameCache::find(const std::string& host_and_port) {
  const std::lock_guard held(mutex_);
  const auto found = known_.find(host_and_port);
  return found != known_.end() && found->second.expires > Clock::now() ? found->second.entry : "";
}

void NameCache::remember(const std::string& host_and_port, const std::string& entry) {
  constexpr std::size_t most = 1024;
  constexpr std::chrono::seconds lifetime(60);  // as in libcurl's own cache
  const std::lock_guard held(mutex_);
  if (known_.size() >= most) known_.clear();
  known_[host_and_port] = {entry, deadline_after(lifetime)};
}

Co<Result<std::string>> NameCache::look_up(std::string host_and_port) {
  std::string entry = find(host_and_port);
  if (!entry.empty()) co_return entry;
  auto lookup = net::async_resolve(host_and_port);
  const auto addresses = co_await lookup;
  if (!addresses) co_return std::unexpected(addresses.error());
  // With the plus, libcurl lets the entry expire.
  entry = '+' + host_and_port + ':';
  for (const net::Address& address : *addresses) {
    entry += address.family() == net::Family::ipv6 ? '[' + address.host() + ']' : address.host();
    entry += ',';
  }
  entry.pop_back();
  remember(host_and_port, entry);
  co_return entry;
}

}  // namespace weft::curl::detail
