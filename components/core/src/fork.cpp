#include <weft/core/detail/fork.hpp>

#include <pthread.h>

#include <stdexcept>
#include <string>

namespace weft::detail {
namespace {

constinit std::atomic<int> live_fork_guards{0};
constinit std::atomic<std::uint32_t> forks_so_far{0};

void note_fork_in_child() {
  ++forks_so_far;
  if (live_fork_guards > 0) forked_with_threads = true;
}

void watch_for_forks() noexcept {
  [[maybe_unused]] static const int registered =
      pthread_atfork(nullptr, nullptr, note_fork_in_child);
}

}  // namespace

constinit std::atomic<bool> forked_with_threads{false};

std::uint32_t fork_generation() noexcept {
  watch_for_forks();
  return forks_so_far.load(std::memory_order_relaxed);
}

ForkGuard::ForkGuard() {
  if (was_forked()) throw std::logic_error(std::string("weft: ") + forked_message);
  watch_for_forks();
  ++live_fork_guards;
}

ForkGuard::~ForkGuard() { --live_fork_guards; }

}  // namespace weft::detail
