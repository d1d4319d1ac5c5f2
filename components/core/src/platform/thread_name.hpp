#pragma once

#include <span>
#include <string>

namespace weft::detail {

/// Both are for the calling thread, and do nothing where the system refuses.
void get_thread_name(std::span<char> name) noexcept;
void set_thread_name(const std::string& name);

}  // namespace weft::detail
