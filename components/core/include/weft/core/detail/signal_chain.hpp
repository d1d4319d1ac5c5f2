#pragma once

#include <pthread.h>

#include <csignal>

namespace weft::detail {

/// A signal handler of ours, in front of whatever was there.
class SignalChain {
 public:
  using Handler = void (*)(int, siginfo_t*, void*);

  void install(int signal, Handler handler, int flags) noexcept {
    struct sigaction action{};
    action.sa_sigaction = handler;
    action.sa_flags = SA_SIGINFO | flags;
    sigemptyset(&action.sa_mask);
    sigaction(signal, &action, &earlier_);
  }

  /// False if the earlier action was the default, or to ignore.
  bool pass_on(int signal, siginfo_t* info, void* context) const noexcept {
    if (earlier_.sa_handler == SIG_DFL || earlier_.sa_handler == SIG_IGN) return false;
    act_as_kernel(signal);
    if ((earlier_.sa_flags & SA_SIGINFO) != 0) {
      earlier_.sa_sigaction(signal, info, context);
    } else {
      earlier_.sa_handler(signal);
    }
    return true;
  }

 private:
  // A crash handler counts on its flags when it raises the signal again, or returns to the fault.
  // Returning from our own handler restores the mask.
  void act_as_kernel(int signal) const noexcept {
    if ((earlier_.sa_flags & SA_RESETHAND) != 0) std::signal(signal, SIG_DFL);
    if ((earlier_.sa_flags & SA_NODEFER) != 0) {
      sigset_t own;
      sigemptyset(&own);
      sigaddset(&own, signal);
      pthread_sigmask(SIG_UNBLOCK, &own, nullptr);
    }
    pthread_sigmask(SIG_BLOCK, &earlier_.sa_mask, nullptr);
  }

  struct sigaction earlier_{};
};

}  // namespace weft::detail
