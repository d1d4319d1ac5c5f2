#include <weft/weft.hpp>

#include <array>
#include <string>

#include "workload.hpp"

namespace workloads::serve {
namespace {

void answer_requests(weft::net::TcpStream& stream) {
  std::array<char, 4096> buffer;
  std::size_t used = 0;
  while (const std::size_t got = stream.read(std::span(buffer).subspan(used)).value_or(0)) {
    used += got;
    if (!std::string_view(buffer.data(), used).ends_with("\r\n\r\n")) continue;
    used = 0;
    (void)stream.write_all("HTTP/1.1 200 OK\r\nContent-Length: 13\r\n\r\nHello, World!");
  }
}

const Workload serve_workload("serve", [](std::int64_t port, std::size_t workers) {
  return weft::run({.workers = workers}, [=]() -> Measurement {
    auto listener = weft::net::TcpListener::bind("127.0.0.1:" + std::to_string(port)).value();
    for (;;) {
      weft::spawn([stream = listener.accept().value()]() mutable {
        answer_requests(stream);
      }).detach();
    }
  });
});

}  // namespace
}  // namespace workloads::serve
