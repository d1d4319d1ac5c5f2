#pragma once

#include <pthread.h>
#include <array>
#include <csignal>

namespace weft::reactor::detail {

/// Raised by an instruction, which runs again when a handler returns.
inline constexpr std::array fault_signals{SIGSEGV, SIGBUS, SIGFPE, SIGILL};

/// What a thread of ours blocks, so that the program's own threads get them.
inline sigset_t signals_for_the_program() noexcept {
  sigset_t signals;
  sigfillset(&signals);
  for (const int fault : fault_signals) sigdelset(&signals, fault);
  sigdelset(&signals, SIGPROF);
  return signals;
}

/// Blocks signals on the calling thread while it lives. Never wait while holding one.
class BlockedSignals {
 public:
  explicit BlockedSignals(const sigset_t& signals) noexcept {
    ::pthread_sigmask(SIG_BLOCK, &signals, &before_);
  }
  BlockedSignals(const BlockedSignals&) = delete;
  BlockedSignals& operator=(const BlockedSignals&) = delete;
  ~BlockedSignals() { ::pthread_sigmask(SIG_SETMASK, &before_, nullptr); }

 private:
  sigset_t before_{};
};

}  // namespace weft::reactor::detail
