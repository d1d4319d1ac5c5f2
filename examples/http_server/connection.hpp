#pragma once

#include <weft/reactor.hpp>

#include "exchange.hpp"

namespace http_server {

struct Service {
  weft::gc::Heap& heap;
  weft::Sender<Job> jobs;
  weft::Duration idle_timeout;
  weft::Event stopping{};
};

/// Serves HTTP/1.1 until the peer leaves or idles. `stopping` ends it between two requests.
void serve_connection(Service& service, weft::net::TcpStream& socket);

}  // namespace http_server
