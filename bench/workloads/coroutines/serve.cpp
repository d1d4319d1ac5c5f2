#include <weft/weft.hpp>

#include <array>
#include <string>

#include "workload.hpp"

namespace workloads::serve {
namespace {

weft::Co<void> answer_requests(weft::net::TcpStream stream) {
  std::array<char, 4096> buffer;
  for (std::size_t used = 0;;) {
    const auto got = co_await stream.async_read(std::span(buffer).subspan(used));
    if (got.value_or(0) == 0) co_return;
    used += *got;
    if (!std::string_view(buffer.data(), used).ends_with("\r\n\r\n")) continue;
    used = 0;
    (void)co_await stream.async_write_all(
        "HTTP/1.1 200 OK\r\nContent-Length: 13\r\n\r\nHello, World!");
  }
}

weft::Co<Measurement> accept_for_ever(std::int64_t port) {
  auto listener = weft::net::TcpListener::bind("127.0.0.1:" + std::to_string(port)).value();
  for (;;) {
    auto stream = co_await listener.async_accept();
    weft::spawn(answer_requests(std::move(stream).value())).detach();
  }
}

const Workload serve_workload("serve", [](std::int64_t port, std::size_t workers) {
  return weft::run({.workers = workers}, accept_for_ever(port));
});

}  // namespace
}  // namespace workloads::serve
