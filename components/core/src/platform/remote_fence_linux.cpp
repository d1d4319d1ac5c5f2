#include <weft/core/detail/diagnostics.hpp>
#include <weft/core/detail/remote_fence.hpp>

#include <linux/membarrier.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>

namespace weft::detail {
namespace {

constinit std::atomic<bool> fencing_enabled{false};

}  // namespace

bool enable_fencing_all_threads() noexcept {
  const bool enabled =
      syscall(SYS_membarrier, MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED, 0, 0) == 0;
  fencing_enabled = enabled;
  return enabled;
}

bool can_fence_all_threads() noexcept { return fencing_enabled; }

void fence_all_threads() noexcept {
  while (syscall(SYS_membarrier, MEMBARRIER_CMD_PRIVATE_EXPEDITED, 0, 0) != 0) {
    if (errno == ENOMEM) continue;
    fatal("membarrier has been refused since the scheduler started; allow it in the sandbox");
  }
}

}  // namespace weft::detail
