#pragma once

namespace weft::detail {

/// From now on, `dlclose` leaves the shared library that holds `code` in memory.
void keep_loaded(const void* code) noexcept;

}  // namespace weft::detail
