#include <weft/core/detail/system_thread.hpp>

namespace weft::detail {

std::uint64_t current_system_thread() noexcept { return 0; }

bool is_thread_blocked(std::uint64_t /*thread*/) noexcept { return false; }

void ask_for_prompt_wakes(bool /*wanted*/) noexcept {}

}  // namespace weft::detail
