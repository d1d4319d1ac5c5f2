#pragma once

#include <weft/core/detail/locked.hpp>

namespace weft::reactor::detail {

using weft::detail::Locked;

}  // namespace weft::reactor::detail
