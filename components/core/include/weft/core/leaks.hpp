#pragma once

// Finding tasks that nobody can ever wake.

#include <weft/core/hang.hpp>

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

namespace weft {

struct LeakQuery {
  /// The scan gives up rather than stop the program for longer.
  Duration max_pause = std::chrono::seconds(5);
  /// Also `TaskSnapshot::stack` and `await_chain`, for the first tasks of each leak.
  bool stacks = false;
};

struct LeakReport {
  std::vector<Hang> leaks{};
  /// With those behind, and those of copies.
  std::size_t leaked_tasks = 0;
  /// The tasks whose waits a scan can judge. With none, the program is not stopped.
  std::size_t examined_tasks = 0;
  /// How long every other thread was stopped.
  Duration pause{};
  std::uint64_t scanned_bytes = 0;
  /// "glibc" or "jemalloc". Empty if it is unknown: then all of the heap counts as reachable.
  std::string allocator{};
};

/// Stops every other thread, and scans memory for pointers. A fiber or coroutine has leaked if no
/// live task, thread or global reaches what it waits on, or a handle or scope that could cancel it.
/// Shutting its scheduler down still cancels it. A pointer that is disguised, unaligned or held
/// only by the kernel is not seen, and so a task that needs one is reported wrongly.
///
/// Thread-safe; it blocks the calling thread. Throws `std::runtime_error`, with the reason, if the
/// scan would pass `max_pause` or cannot run: it needs `ptrace`, x86-64 Linux and no sanitizer.
LeakReport find_leaks(const LeakQuery& query = {});

}  // namespace weft
