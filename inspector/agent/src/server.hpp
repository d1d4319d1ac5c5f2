#pragma once

#include <weft/core/cpu_accounting.hpp>
#include <weft/core/flight_recorder.hpp>

#include <memory>
#include <optional>
#include <string>

#include "endpoints.hpp"

namespace grpc {
class Server;
}

namespace weft::inspector::detail {

class ProfilerService;
class Service;

/// The gRPC server, with its threads.
class Server {
 public:
  /// Throws `std::runtime_error` if it cannot listen.
  Server(std::string socket_path, const std::optional<TcpEndpoint>& tcp);
  Server(const Server&) = delete;
  Server& operator=(const Server&) = delete;
  ~Server();

  const std::string& socket_path() const noexcept { return socket_path_; }
  const std::string& tcp_address() const noexcept { return tcp_address_; }
  /// From now on. Throws what `FlightRecorder` does.
  void keep_flight_recorder() {
    if (!flight_recorder_) flight_recorder_.emplace();
  }

 private:
  std::string socket_path_;
  std::string tcp_address_;
  CpuAccounting accounting_;
  std::optional<FlightRecorder> flight_recorder_;
  std::unique_ptr<Service> service_;
  std::unique_ptr<ProfilerService> profiler_;
  std::unique_ptr<grpc::Server> server_;
};

}  // namespace weft::inspector::detail
