#include <weft/core/detail/diagnostics.hpp>
#include <weft/core/detail/remote_fence.hpp>

#include "fence_registration.hpp"

namespace weft::detail {

bool register_for_fencing() noexcept { return false; }

void fence_all_threads() noexcept { fatal("this system cannot fence other threads"); }

}  // namespace weft::detail
