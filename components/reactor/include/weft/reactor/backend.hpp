#pragma once

#include <weft/core/result.hpp>

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace weft::reactor {

enum class Backend : std::uint8_t {
  automatic,  ///< The first of the others that this system allows.
  io_uring,
  epoll,
  kqueue,
};

std::string_view to_string(Backend backend) noexcept;

struct Options {
  /// Unset: WEFT_REACTOR, then `automatic`. Naming one that cannot be had is an error.
  std::optional<Backend> backend{};
  /// The size of each io_uring submission queue, and so the most calls that can share a system
  /// call: 1 to 4,096, rounded up to a power of two. It does not limit the operations in flight.
  std::uint32_t queue_depth = 256;
};

struct Status {
  /// Never `automatic`.
  Backend backend = Backend::automatic;
  /// Why this one, such as "io_uring is unavailable (Operation not permitted)".
  std::string reason{};
  /// The system's error, if the reactor has failed for good.
  std::error_code failure{};
};

}  // namespace weft::reactor
