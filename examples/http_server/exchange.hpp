#pragma once

#include <weft/channels.hpp>
#include <weft/gc.hpp>

namespace http_server {

/// A request and its reply, on the collected heap.
struct Exchange {
  weft::gc::Ptr<weft::gc::String> method;
  weft::gc::Ptr<weft::gc::String> target;
  weft::gc::Ptr<weft::gc::String> body;
  weft::gc::Ptr<weft::gc::String> reply;
  unsigned status = 200;

  void trace(weft::gc::Tracer& visit) { visit(method, target, body, reply); }
};

/// What a connection sends to the handlers.
struct Job {
  weft::gc::Root<Exchange> exchange;
  weft::Event* answered;
};

/// Answers jobs until no sender is left.
void handle_jobs(weft::gc::Heap& heap, weft::Receiver<Job> jobs);

}  // namespace http_server
