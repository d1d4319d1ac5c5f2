#include "platform/fork_guard.hpp"

#include <pthread.h>

#include <stdexcept>
#include <string>

namespace weft::detail {
namespace {

constinit std::atomic<int> live_fork_guards{0};

}  // namespace

constinit std::atomic<bool> forked_with_threads{false};

ForkGuard::ForkGuard() {
  if (was_forked()) throw std::logic_error(std::string("weft: ") + forked_message);
  [[maybe_unused]] static const int registered =
      pthread_atfork(nullptr, nullptr, [] { forked_with_threads = live_fork_guards > 0; });
  ++live_fork_guards;
}

ForkGuard::~ForkGuard() { --live_fork_guards; }

}  // namespace weft::detail
