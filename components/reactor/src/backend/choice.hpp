#pragma once

#include "backend/factory.hpp"

namespace weft::reactor::detail {

struct Choice {
  Status status;
  BackendParts parts;
};

/// Opens `count` pollers, all of one back end. Throws `std::invalid_argument` for a wrong setting,
/// and `std::system_error` if no back end that the settings allow can be had.
Choice choose_backend(const Options& options, std::size_t count);

}  // namespace weft::reactor::detail
