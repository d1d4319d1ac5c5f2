// An echo server and its clients in one process, over loopback.

#include <string>

#include "cpu_stopwatch.hpp"
#include "delays.hpp"
#include "echo_traffic.hpp"
#include "fixed_rate.hpp"
#include "harness.hpp"

namespace workloads::applications {
namespace {

void echo_until_closed(weft::net::TcpStream& stream) {
  std::vector<char> buffer(EchoTraffic::server_buffer_size);
  while (const std::size_t got = stream.read(buffer).value_or(0)) {
    if (!stream.write_all({buffer.data(), got})) return;
  }
}

void accept_clients(weft::net::TcpListener& listener) {
  while (auto client = listener.accept()) {
    weft::spawn([stream = std::move(*client)]() mutable { echo_until_closed(stream); }).detach();
  }
}

std::int64_t make_round_trips(const weft::net::Endpoint& server, const EchoTraffic& traffic) {
  std::string message(EchoTraffic::message_size, 'x');
  std::int64_t trips = 0;
  for (std::int64_t connection = 0; connection < traffic.connections_per_client; ++connection) {
    auto stream = weft::net::TcpStream::connect(server).value();
    for (std::int64_t trip = 0; trip < traffic.trips_per_connection; ++trip, ++trips) {
      stream.write_all(message).value();
      stream.read_exact(std::span(message)).value();
      if (traffic.pause_after_trip.count() > 0) weft::sleep(traffic.pause_after_trip).value();
    }
  }
  return trips;
}

template <auto TrafficOf>
std::int64_t echo(std::int64_t n) {
  const EchoTraffic traffic = TrafficOf(n);
  auto listener = weft::net::TcpListener::bind("127.0.0.1:0").value();
  const weft::net::Endpoint address = listener.local_address();
  auto server = weft::spawn([&listener] { accept_clients(listener); });
  const std::int64_t trips = sum_of_tasks(
      traffic.clients, [&](std::int64_t) { return make_round_trips(address, traffic); });
  (void)server.cancel();
  return trips;
}

Measurement echo_at_a_fixed_rate(std::int64_t n) {
  auto listener = weft::net::TcpListener::bind("127.0.0.1:0").value();
  const weft::net::Endpoint address = listener.local_address();
  auto server = weft::spawn([&listener] { accept_clients(listener); });
  std::vector<double> delays(static_cast<std::size_t>(n));
  const FixedRate rate;
  sum_of_tasks(FixedRate::connections, [&](std::int64_t first) {
    std::string message(EchoTraffic::message_size, 'x');
    auto stream = weft::net::TcpStream::connect(address).value();
    for (std::int64_t request = first; request < n; request += FixedRate::connections) {
      weft::sleep_until(rate.due(request)).value();
      stream.write_all(message).value();
      stream.read_exact(std::span(message)).value();
      delays[static_cast<std::size_t>(request)] = rate.seconds_since_due(request);
    }
    return std::int64_t{0};
  });
  (void)server.cancel();
  return percentile_of(std::move(delays), 0.99);
}

const Workload echo_workload("echo", timed<echo<many_connections>>);
const Workload echo_one_workload("echo-one", timed<echo<one_connection>>);
const Workload connect_workload("connect", timed<echo<short_connections>>);
const Workload light_workload("light", timed<echo<light_load>, CpuStopwatch>);
const Workload latency_workload("latency", self_timed<echo_at_a_fixed_rate>);

}  // namespace
}  // namespace workloads::applications
