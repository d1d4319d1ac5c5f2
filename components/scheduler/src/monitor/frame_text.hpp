#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

namespace weft::detail {

/// Return addresses as `StallReport::backtrace` has them.
std::vector<std::string> describe_frames(std::span<const std::uintptr_t> stack);

}  // namespace weft::detail
