#include <weft/core/detail/system_thread.hpp>

#include <fcntl.h>
#include <sched.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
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

// From Linux 6.12 a thread that wakes may preempt one with a longer time slice. Its share of the
// processor stays the same, so this needs no privilege. Older kernels ignore it.
void ask_for_prompt_wakes(bool wanted) noexcept {
  // A filter such as systemd's ~@resources answers the call by killing the process.
  if (prctl(PR_GET_SECCOMP) != 0) return;
  struct {
    std::uint32_t size, policy;
    std::uint64_t flags;
    std::int32_t nice;
    std::uint32_t priority;
    std::uint64_t slice_ns, deadline_ns, period_ns;
  } attributes{};
  if (syscall(SYS_sched_getattr, 0, &attributes, sizeof attributes, 0) != 0) return;
  if (attributes.policy != SCHED_OTHER) return;
  attributes.slice_ns = wanted ? 100'000 : 0;  // the shortest, or the default
  syscall(SYS_sched_setattr, 0, &attributes, 0);
}

}  // namespace weft::detail
