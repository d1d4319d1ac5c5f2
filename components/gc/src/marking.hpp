#pragma once

// What the markers of one collection share.
//
// The collecting thread starts alone, and calls for help only once the heap has proved big enough
// to repay waking anybody. It writes the plain fields before that call; helpers only read them.

#include <cstddef>
#include <memory>
#include <vector>

#include "backlog.hpp"
#include "chunk.hpp"
#include "marker.hpp"
#include "termination.hpp"
#include "world.hpp"

namespace weft::gc::detail {

class Collector;

class Marking {
 public:
  /// Throws `std::bad_alloc`.
  explicit Marking(Collector& owner);

  /// Marks all that the roots reach, on up to `threads` threads. Returns how many took part.
  std::size_t run(std::size_t threads) noexcept;

  /// Marks the places in `untraced` slots. After `run`, so that no marker traces them.
  void mark_untraced() const noexcept;

  /// Whether the object survives. Those that are not in this heap do.
  bool is_marked(const void* object) const noexcept;

  /// The collecting thread has marked about this many more objects.
  void note_progress(std::size_t objects) noexcept;
  bool has_work_on_offer() const noexcept;

  Collector& collector;
  ChunkMap chunks{};
  std::vector<std::unique_ptr<Marker>> markers;
  std::size_t most_markers = 1;
  bool is_shared = false;

  alignas(weft::detail::cache_line) Backlog backlog;
  alignas(weft::detail::cache_line) Termination termination;

 private:
  void add_marker();

  std::size_t progress_ = 0;
  World::Job help_;
};

}  // namespace weft::gc::detail
