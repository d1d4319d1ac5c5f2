#include "exchange.hpp"

#include <new>
#include <string>

namespace http_server {
namespace {

void answer(weft::gc::Heap& heap, Exchange& exchange) {
  const std::string_view method = exchange.method->view();
  const std::string_view target = exchange.target->view();
  if (method == "GET" || method == "HEAD") {
    exchange.reply = heap.make_string("Hello from " + std::string(target) + "\n");
  } else if (method == "POST" && target == "/echo") {
    exchange.reply = exchange.body;
  } else if (method == "POST" && target == "/collect") {
    heap.collect();
  } else {
    exchange.status = method == "POST" ? 404 : 501;
    exchange.reply = heap.make_string("There is GET /ANYTHING, POST /echo and POST /collect\n");
  }
}

}  // namespace

void handle_jobs(weft::gc::Heap& heap, weft::Receiver<Job> jobs) {
  for (Job job : jobs) {
    try {
      answer(heap, *job.exchange);
    } catch (const std::bad_alloc&) {
      job.exchange->status = 503;
    }
    job.exchange.reset();
    job.answered->set();
  }
}

}  // namespace http_server
