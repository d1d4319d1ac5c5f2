#include <weft/core/detail/diagnostics.hpp>
#include <weft/core/detail/remote_fence.hpp>

namespace weft::detail {

bool enable_fencing_all_threads() noexcept { return false; }

bool can_fence_all_threads() noexcept { return false; }

void fence_all_threads() noexcept { fatal("this system cannot fence other threads"); }

}  // namespace weft::detail
