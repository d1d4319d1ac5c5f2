#pragma once

// No thread may trace its own process, so a short-lived process that shares our memory does. Unlike
// a signal, that needs no handler and reaches threads that block signals. The threads go on when it
// ends, however it ends.

#include <weft/core/clock.hpp>

#include <sys/types.h>
#include <sys/user.h>

#include <array>
#include <atomic>
#include <cstdint>
#include <memory_resource>
#include <optional>
#include <span>

#include "proc_file.hpp"

namespace weft::detail {

struct StoppedThread {
  pid_t id;
  user_regs_struct registers;
  /// Up to the last AVX-512 register.
  std::array<std::uintptr_t, 336> vector_registers;
};

class Tracer {
 public:
  enum class Result : std::uint8_t { stopped, late, crowded, no_process, refused };

  /// Throws `std::runtime_error` if stopping cannot work.
  void prepare(std::pmr::memory_resource& memory);
  /// All but the caller. Whatever the result, some may be stopped until `release`.
  Result stop_threads(TimePoint deadline) noexcept;
  /// False if they had been let go already.
  bool release() noexcept;

  std::span<const StoppedThread> threads() const noexcept { return room_.first(count_); }

 private:
  // The kernel stores the first when the tracer ends.
  enum Step : std::uint32_t { gone, waiting_for_leave, working, done };

  Result run_once(TimePoint deadline, bool with_leave) noexcept;
  // These run in the tracer, which has no thread-local storage of its own.
  static int trace(void* self) noexcept;
  Result seize_new_threads() noexcept;
  bool has_exited(const char* thread) const noexcept;

  std::optional<ProcFile> tasks_;
  std::span<std::byte> stack_;
  std::span<StoppedThread> room_;
  std::size_t count_ = 0;
  pid_t caller_ = 0;
  pid_t program_ = 0;
  pid_t tracer_ = 0;
  Result result_ = Result::refused;
  std::atomic<std::uint32_t> step_{gone};
};

}  // namespace weft::detail
