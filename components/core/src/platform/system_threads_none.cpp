#include <weft/core/detail/standstill.hpp>

#include "system_threads.hpp"

namespace weft::detail {

void mark_as_helper_thread() noexcept {}

std::optional<std::vector<SystemThread>> list_system_threads() { return std::nullopt; }

}  // namespace weft::detail
