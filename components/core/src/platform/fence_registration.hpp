#pragma once

namespace weft::detail {

/// Asks the system for the use of `fence_all_threads`. False if it has none, or refuses.
bool register_for_fencing() noexcept;

}  // namespace weft::detail
