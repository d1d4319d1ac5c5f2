#pragma once

#include <stop_token>

#include "exchange.hpp"
#include "peer.hpp"

namespace http_server {

struct Service {
  weft::gc::Heap& heap;
  weft::Sender<Job> jobs;
  weft::Duration idle_timeout;
  std::stop_source stopping{};
};

/// Serves HTTP/1.1 until the peer leaves or idles. `stopping` ends it between two requests.
void serve_connection(Service& service, Peer& peer);

}  // namespace http_server
