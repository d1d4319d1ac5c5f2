#include <weft/core/detail/system_thread.hpp>

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdio>
#include <string_view>

namespace weft::detail {

std::uint64_t current_system_thread() noexcept { return static_cast<std::uint64_t>(gettid()); }

bool is_thread_blocked(std::uint64_t thread) noexcept {
  std::array<char, 64> text{};
  std::snprintf(text.data(), text.size(), "/proc/self/task/%d/stat", static_cast<int>(thread));
  const int file = open(text.data(), O_RDONLY | O_CLOEXEC);
  if (file < 0) return false;
  const ssize_t size = read(file, text.data(), text.size());
  close(file);
  // "123 (name) S ...", where the name is short and may hold a parenthesis.
  const std::string_view line(text.data(), static_cast<std::size_t>(std::max<ssize_t>(size, 0)));
  const std::size_t name_end = line.rfind(')');
  if (name_end == std::string_view::npos) return false;
  return line.substr(name_end).starts_with(") S") || line.substr(name_end).starts_with(") D");
}

}  // namespace weft::detail
