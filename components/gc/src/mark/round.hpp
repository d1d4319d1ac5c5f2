#pragma once

// What the markers of one round share.
//
// The collecting thread starts alone, and calls for help only once the work has proved big enough
// to repay waking anybody. It writes the plain fields before that call; helpers only read them.

#include <cstddef>
#include <memory>
#include <vector>

#include "mark/backlog.hpp"
#include "mark/ephemerons.hpp"
#include "mark/marker.hpp"
#include "mark/termination.hpp"
#include "threads/threads.hpp"
#include "threads/time_slice.hpp"

namespace weft::gc::detail {

/// The work that is left of marking the young objects, or of marking the old ones or all.
struct Worklist {
  Worklist(const Storage& storage, std::size_t its_number) noexcept
      : ephemerons(storage), number(its_number) {}

  alignas(weft::detail::cache_line) Backlog backlog;
  Ephemerons ephemerons;
  const std::size_t number;  // for `Chunk::has_grey`
};

struct Round {
  /// Throws `std::bad_alloc`.
  Round(Threads& threads, std::size_t stack_size);

  /// Works through `of` on up to `threads` threads, until nothing is left or the slice is over.
  void run(Worklist& of, std::size_t threads, TimeSlice& time) noexcept;

  /// The collecting thread has done this much more work.
  void note_progress(std::size_t work) noexcept;
  bool has_work_on_offer() const noexcept;
  bool is_young() const noexcept { return worklist == &young; }

  /// Queues a large object that has just been marked.
  static void add_large(Worklist& to, LargeObject& large, Backlog::Kind kind) noexcept;
  static void add_cards(Worklist& to, LargeObject& large) noexcept;

  Storage& storage;
  RootSet& roots;
  Worklist young;
  Worklist old;
  std::vector<Chunk*> written_chunks;
  std::span<Chunk* const> unbarriered_chunks;

  Worklist* worklist = nullptr;
  TimeSlice* slice = nullptr;
  ChunkMap chunks{};
  std::vector<std::unique_ptr<Marker>> markers;
  std::size_t most_markers = 1;
  std::size_t markers_that_came = 1;
  bool is_shared = false;

  alignas(weft::detail::cache_line) Termination termination;

 private:
  void add_marker();

  World& world_;
  const std::size_t stack_size_;
  std::size_t progress_ = 0;
  World::Job help_;
};

}  // namespace weft::gc::detail
