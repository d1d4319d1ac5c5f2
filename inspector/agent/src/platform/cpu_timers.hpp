#pragma once

#include <weft/core/clock.hpp>

#include <csignal>
#include <cstdint>
#include <memory>
#include <string>

namespace weft::inspector::detail {

/// Sends SIGPROF to each thread of the process whenever it has used a period of CPU time. A thread
/// that sleeps is never interrupted, and one that blocks the signal is left out.
class CpuTimers {
 public:
  /// Starts none yet. Throws `std::system_error` where the system has no such timers.
  explicit CpuTimers(Duration period);
  CpuTimers(const CpuTimers&) = delete;
  CpuTimers& operator=(const CpuTimers&) = delete;
  ~CpuTimers();

  /// For the handler: how many periods the signal stands for; 0 if it is somebody else's.
  static std::uint32_t periods_in(const siginfo_t& signal) noexcept;

  /// Starts the timers of new threads. Throws `std::system_error`.
  void cover_all_threads();
  /// Of a thread that has been covered, by its `current_system_thread`.
  std::string name_of(std::uint64_t thread) const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace weft::inspector::detail
