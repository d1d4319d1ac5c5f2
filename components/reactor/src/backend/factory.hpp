#pragma once

#include <weft/reactor/backend.hpp>

#include <memory>
#include <vector>

#include "backend/poller.hpp"
#include "backend/ring.hpp"

namespace weft::reactor::detail {

/// What a back end gives a scheduler or a `Loop`.
struct BackendParts {
  std::vector<std::unique_ptr<Poller>> pollers{};
  /// Null but for io_uring.
  std::unique_ptr<Ring> ring{};
};

/// Each poller takes one descriptor, and all together may take one more.
using BackendFactory = Result<BackendParts> (*)(const Options& options, std::size_t pollers);

Result<BackendParts> open_io_uring(const Options& options, std::size_t pollers);
Result<BackendParts> open_epoll(const Options& options, std::size_t pollers);
Result<BackendParts> open_kqueue(const Options& options, std::size_t pollers);

/// Null if this build lacks that back end. Tests fill the gap before `main`.
BackendFactory& factory_of(Backend backend) noexcept;

}  // namespace weft::reactor::detail
