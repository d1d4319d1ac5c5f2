#include "process/darwin_waitid.hpp"

#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <atomic>

namespace {

std::atomic<bool> waitid_is_darwins = false;
std::atomic<int> stops_reported = 0;

}  // namespace

void weft::testing::imitate_darwin_waitid() noexcept { waitid_is_darwins = true; }

int weft::testing::stops_reported_by_waitid() noexcept { return stops_reported; }

extern "C" int waitid(idtype_t kind, id_t id, siginfo_t* info, int options) {
  const bool adds_stops = waitid_is_darwins && (options & WEXITED) != 0;
  const long status =
      ::syscall(SYS_waitid, kind, id, info, options | (adds_stops ? WSTOPPED : 0), nullptr);
  if (status == 0 && adds_stops && info->si_code == CLD_STOPPED) ++stops_reported;
  return static_cast<int>(status);
}
