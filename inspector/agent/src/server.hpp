#pragma once

#include <memory>
#include <optional>
#include <string>

#include "endpoints.hpp"

namespace grpc {
class Server;
}

namespace weft::inspector::detail {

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

 private:
  std::string socket_path_;
  std::string tcp_address_;
  std::unique_ptr<Service> service_;
  std::unique_ptr<grpc::Server> server_;
};

}  // namespace weft::inspector::detail
