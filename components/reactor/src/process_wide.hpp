#pragma once

#include <weft/core/detail/fork.hpp>

#include <atomic>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>

namespace weft::reactor::detail {

using weft::detail::fork_generation;

/// This process's one `T`. It is never destroyed, as its threads may outlive `main`, and a forked
/// child, which has none of those threads, gets a new one. Making a `T` must have no effects.
template <class T>
T& process_wide() {
  struct Instance {
    T value;
    std::uint32_t generation = fork_generation();
    Instance* inherited = nullptr;  // stays reachable, for leak checkers
  };
  static constinit std::atomic<Instance*> current{nullptr};
  Instance* seen = current.load(std::memory_order_acquire);
  if (seen && seen->generation == fork_generation()) return seen->value;
  auto fresh = std::make_unique<Instance>();
  fresh->inherited = seen;
  return current.compare_exchange_strong(seen, fresh.get()) ? fresh.release()->value : seen->value;
}

/// Starts a detached thread that takes none of the process's signals. Throws `std::system_error`.
void start_service_thread(std::string name, std::function<void()> body);

}  // namespace weft::reactor::detail
