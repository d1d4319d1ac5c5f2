#pragma once

#include <vector>

#include "backend/poller.hpp"

namespace weft::reactor::detail {

struct Choice {
  Status status;
  std::vector<std::unique_ptr<Poller>> pollers;
};

/// Opens `count` pollers, all of one back end. Throws `std::invalid_argument` for a wrong setting,
/// and `std::system_error` if no back end that the settings allow can be had.
Choice choose_backend(const Options& options, std::size_t count);

}  // namespace weft::reactor::detail
