#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>

namespace workloads {

/// What the clients of an echo server do. A unit of the workload is one round trip.
struct EchoTraffic {
  static constexpr std::size_t message_size = 64;
  static constexpr std::size_t server_buffer_size = 16384;

  std::int64_t clients = 1;
  std::int64_t connections_per_client = 1;
  std::int64_t trips_per_connection = 1;
  std::chrono::milliseconds pause_after_trip{};
};

inline EchoTraffic many_connections(std::int64_t n) {
  return {.clients = 100, .trips_per_connection = n / 100};
}

inline EchoTraffic one_connection(std::int64_t n) { return {.trips_per_connection = n}; }

inline EchoTraffic short_connections(std::int64_t n) {
  return {.clients = 16, .connections_per_client = n / 16};
}

inline EchoTraffic light_load(std::int64_t n) {
  return {.clients = 10,
          .trips_per_connection = n / 10,
          .pause_after_trip = std::chrono::milliseconds(2)};
}

}  // namespace workloads
