// An HTTP server under load on loopback. Its handlers share sealed globals, build each reply in a
// scratch arena, publish it through an atomic pointer, and get the body back through a future that
// a task on the far end of a channel completes.

#include <weft/weft.hpp>

#include <array>
#include <random>
#include <string>

#include "gc/objects.hpp"
#include "soak.hpp"

namespace weft::gc::testing {
namespace {

constexpr std::size_t connections = 32;

using Body = Future<Ptr<String>>;

struct Job {
  Root<Node> list;
  Root<Body> body;
};

struct Route {
  AtomicPtr<Node> latest;
  void trace(Tracer& visit) { visit(latest); }
};

std::string reply_with(std::string_view body) {
  return "HTTP/1.1 200 OK\r\nContent-Length: " + std::to_string(body.size()) + "\r\n\r\n" +
         std::string(body);
}

/// Empty at the end of the stream.
std::string read_request(net::TcpStream& stream) {
  std::string request;
  while (!request.ends_with("\r\n\r\n")) {
    std::array<char, 128> buffer{};
    const std::size_t count = stream.read(buffer).value();
    if (count == 0) return {};
    request.append(buffer.data(), count);
  }
  return request;
}

void add_up_lists(Heap& heap, const Receiver<Job>& jobs) {
  while (const Result<Job> job = jobs.recv()) {
    std::size_t sum = 0;
    for (Ptr<Node> node = job->list; node; node = node->next) sum += node->value;
    job->body->complete(heap.make_string(std::to_string(sum)));
  }
}

// Answers `GET /sum/N` with 1 + ... + N.
void serve(Heap& heap, const Globals<Ptr<Route>>& routes, const Sender<Job>& jobs,
           net::TcpStream stream) {
  constexpr std::string_view prefix = "GET /sum/";
  Scratch scratch(heap);
  for (std::string request; !(request = read_request(stream)).empty();) {
    const std::size_t length = std::stoul(request.substr(prefix.size()));
    Root<Node> list;
    for (std::size_t value = 1; value <= length; ++value) list = scratch.make<Node>(list, value);
    scratch.checkpoint(list);

    const Root<Node> earlier = routes.find("sum").value()->latest.exchange(list);
    const auto body = heap.make<Body>(heap);
    require(jobs.send({std::move(list), body}).has_value(), "the channel closed early");
    const std::string reply = reply_with(*body->wait().value());
    require(!earlier || is_whole_list(earlier, earlier->value), "a shared list was damaged");
    stream.write_all(reply).value();
  }
}

void send_requests(const net::Endpoint& server, std::mt19937_64 random) {
  auto stream = net::TcpStream::connect(server).value();
  for (std::size_t count = 0; count < 5 + scaled(200); ++count) {
    const std::size_t length = 1 + random() % 200;
    stream.write_all("GET /sum/" + std::to_string(length) + " HTTP/1.1\r\nHost: a\r\n\r\n").value();
    const std::string expected = reply_with(std::to_string(length * (length + 1) / 2));
    std::string reply(expected.size(), '\0');
    stream.read_exact(reply).value();
    require(reply == expected, "a reply was wrong");
  }
}

const Soak http("http", [](std::uint64_t seed) {
  Heap heap({.min_growth = 16 * kib, .mark_stack = 64, .verify = seed % 3 == 0});
  weft::run({.workers = 2 + seed % 3, .plugins = {heap.plugin()}}, [&] {
    Globals<Ptr<Route>> routes(heap);
    routes.set("sum", heap.make<Route>());
    routes.seal();
    auto listener = net::TcpListener::bind("127.0.0.1:0").value();
    scope([&](Scope& tasks) {
      auto [jobs, queue] = channel<Job>(seed % 8);
      tasks.spawn([&heap, from = queue] { add_up_lists(heap, from); });
      for (std::size_t client = 0; client < connections; ++client) {
        tasks.spawn([&, client] {
          send_requests(listener.local_address(), std::mt19937_64(connections * seed + client));
        });
        tasks.spawn([&, to = jobs] { serve(heap, routes, to, listener.accept().value()); });
      }
    });
  });
  require(live_after_collection(heap) == 0, "garbage survived");
  return heap.stats();
});

}  // namespace
}  // namespace weft::gc::testing
