#pragma once

#include <weft/core/detail/locked.hpp>

namespace weft::gc::detail {

using weft::detail::Locked;

}  // namespace weft::gc::detail
