#include <weft/core/detail/diagnostics.hpp>
#include <weft/core/detail/remote_fence.hpp>

#include <linux/membarrier.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>

#include "fence_registration.hpp"

namespace weft::detail {

bool register_for_fencing() noexcept {
  return syscall(SYS_membarrier, MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED, 0, 0) == 0;
}

void fence_all_threads() noexcept {
  while (syscall(SYS_membarrier, MEMBARRIER_CMD_PRIVATE_EXPEDITED, 0, 0) != 0) {
    if (errno == ENOMEM) continue;
    fatal("membarrier has been refused since the scheduler started; allow it in the sandbox");
  }
}

}  // namespace weft::detail
