#include "ticket_cache.hpp"

#include <algorithm>

namespace weft::tls::detail {

// Sessions are copied both ways, since OpenSSL spoils that of a connection which is not shut down.

void TicketCache::add(const std::string& server, const SSL_SESSION& session) {
  constexpr std::size_t most = 256;
  constexpr int most_for_one_server = 8;
  Entry entry{server, own(SSL_SESSION_dup(&session))};
  const std::lock_guard held(mutex_);
  entries_.push_front(std::move(entry));
  int seen = 0;
  const auto extra = std::find_if(entries_.begin(), entries_.end(), [&](const Entry& other) {
    return other.server == server && ++seen > most_for_one_server;
  });
  if (extra != entries_.end()) entries_.erase(extra);
  if (entries_.size() > most) entries_.pop_back();
}

Owned<SSL_SESSION> TicketCache::take(const std::string& server) {
  const std::lock_guard held(mutex_);
  const auto found = std::ranges::find(entries_, server, &Entry::server);
  if (found == entries_.end()) return nullptr;
  if (SSL_SESSION_get_protocol_version(found->session.get()) < TLS1_3_VERSION) {
    return own(SSL_SESSION_dup(found->session.get()));
  }
  Owned<SSL_SESSION> session = std::move(found->session);
  entries_.erase(found);
  return session;
}

}  // namespace weft::tls::detail
