// An echo server and its clients in one process, over loopback.

#include <string>

#include "cpu_stopwatch.hpp"
#include "delays.hpp"
#include "echo_traffic.hpp"
#include "fixed_rate.hpp"
#include "harness.hpp"

namespace workloads::applications {
namespace {

weft::Co<void> echo_until_closed(weft::net::TcpStream stream) {
  std::vector<char> buffer(EchoTraffic::server_buffer_size);
  for (;;) {
    const std::size_t got = (co_await stream.async_read(buffer)).value_or(0);
    if (got == 0) co_return;
    const auto written = co_await stream.async_write_all(std::string_view(buffer.data(), got));
    if (!written) co_return;
  }
}

weft::Co<void> accept_clients(weft::net::TcpListener& listener) {
  for (;;) {
    auto client = co_await listener.async_accept();
    if (!client) co_return;
    weft::spawn(echo_until_closed(std::move(*client))).detach();
  }
}

Sum make_round_trips(const weft::net::Endpoint& server, const EchoTraffic& traffic) {
  std::string message(EchoTraffic::message_size, 'x');
  std::int64_t trips = 0;
  for (std::int64_t connection = 0; connection < traffic.connections_per_client; ++connection) {
    auto stream = (co_await weft::net::TcpStream::async_connect(server)).value();
    for (std::int64_t trip = 0; trip < traffic.trips_per_connection; ++trip, ++trips) {
      (co_await stream.async_write_all(message)).value();
      (co_await stream.async_read_exact(std::span(message))).value();
      if (traffic.pause_after_trip.count() > 0) {
        (co_await weft::async_sleep(traffic.pause_after_trip)).value();
      }
    }
  }
  co_return trips;
}

template <auto TrafficOf>
Sum echo(std::int64_t n) {
  const EchoTraffic traffic = TrafficOf(n);
  auto listener = weft::net::TcpListener::bind("127.0.0.1:0").value();
  const weft::net::Endpoint address = listener.local_address();
  auto server = weft::spawn(accept_clients(listener));
  const auto client = [&](std::int64_t) { return make_round_trips(address, traffic); };
  const std::int64_t trips = co_await sum_of_tasks(traffic.clients, client);
  server.request_cancel();
  (void)co_await server.async_join();
  co_return trips;
}

Sum request_when_due(const weft::net::Endpoint& server, const FixedRate& rate, std::int64_t first,
                     std::vector<double>& delays) {
  std::string message(EchoTraffic::message_size, 'x');
  auto stream = (co_await weft::net::TcpStream::async_connect(server)).value();
  for (auto request = first; request < std::ssize(delays); request += FixedRate::connections) {
    (co_await weft::async_sleep_until(rate.due(request))).value();
    (co_await stream.async_write_all(message)).value();
    (co_await stream.async_read_exact(std::span(message))).value();
    delays[static_cast<std::size_t>(request)] = rate.seconds_since_due(request);
  }
  co_return 0;
}

weft::Co<Measurement> echo_at_a_fixed_rate(std::int64_t n) {
  auto listener = weft::net::TcpListener::bind("127.0.0.1:0").value();
  const weft::net::Endpoint address = listener.local_address();
  auto server = weft::spawn(accept_clients(listener));
  std::vector<double> delays(static_cast<std::size_t>(n));
  const FixedRate rate;
  const auto client = [&](std::int64_t first) {
    return request_when_due(address, rate, first, delays);
  };
  co_await sum_of_tasks(FixedRate::connections, client);
  server.request_cancel();
  (void)co_await server.async_join();
  co_return percentile_of(std::move(delays), 0.99);
}

const Workload echo_workload("echo", timed<echo<many_connections>>);
const Workload echo_one_workload("echo-one", timed<echo<one_connection>>);
const Workload connect_workload("connect", timed<echo<short_connections>>);
const Workload light_workload("light", timed<echo<light_load>, CpuStopwatch>);
const Workload latency_workload("latency", self_timed<echo_at_a_fixed_rate>);

}  // namespace
}  // namespace workloads::applications
