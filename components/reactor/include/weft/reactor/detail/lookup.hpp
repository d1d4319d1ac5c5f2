#pragma once

#include <weft/reactor/address.hpp>
#include <weft/reactor/detail/job_operation.hpp>

#include <cstdint>
#include <string>
#include <vector>

namespace weft::reactor::detail {

/// Looks a host name up, once. Waiting again after that gives `Errc::closed`.
class [[nodiscard]] Lookup final : public JobOperation {
 public:
  Lookup(std::string host, std::uint16_t port);

  Result<std::vector<net::Address>> take(Outcome outcome);

 private:
  std::uint16_t port_;
  bool was_taken_ = false;
};

}  // namespace weft::reactor::detail
