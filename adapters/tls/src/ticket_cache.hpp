#pragma once

#include <deque>
#include <mutex>
#include <string>

#include "openssl.hpp"

namespace weft::tls::detail {

/// The sessions that a client can resume, by server. The oldest make room. Thread-safe.
class TicketCache {
 public:
  void add(const std::string& server, const SSL_SESSION& session);
  /// The newest, or null. A ticket of TLS 1.3 is given out once, as it could link two connections.
  Owned<SSL_SESSION> take(const std::string& server);

 private:
  struct Entry {
    std::string server;
    Owned<SSL_SESSION> session;
  };

  std::mutex mutex_;
  std::deque<Entry> entries_;  // newest first
};

}  // namespace weft::tls::detail
