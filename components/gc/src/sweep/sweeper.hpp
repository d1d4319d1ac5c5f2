#pragma once

// Frees the objects that marking has left out, or queues them for their destructors. During a
// pause. It reads marks and writes bitmaps, and touches no small object.

#include <cstddef>
#include <cstdint>
#include <map>
#include <span>
#include <vector>

#include "space/storage.hpp"
#include "sweep/finalizers.hpp"
#include "threads/threads.hpp"
#include "threads/time_slice.hpp"

namespace weft::gc::detail {

/// The objects that are left after a pause, all of them old.
struct Survivors {
  struct OfType {
    const TypeInfo* type;
    std::uint64_t objects;
    std::uint64_t bytes;
  };

  std::uint64_t objects = 0;
  std::uint64_t bytes = 0;
  std::uint64_t unbarriered_bytes = 0;
  std::uint64_t freed_bytes = 0;  // in that pause
  std::vector<OfType> by_type;    // a type may appear more than once
};

class Sweeper {
 public:
  Sweeper(Threads& threads, Finalizers& finalizers) noexcept
      : storage_(threads.storage),
        roots_(threads.roots),
        world_(threads.world),
        finalizers_(finalizers) {}

  // Each may use up to `threads` threads.

  /// After marking the young objects.
  void sweep_young(std::size_t threads) noexcept;
  /// After marking all. With `keep_quarantine`, freed cells stay out of use.
  void sweep_all(std::size_t threads, bool keep_quarantine) noexcept;
  /// After marking the old objects; and then steps, each after a `sweep_young`, until one is true.
  void begin_old() noexcept;
  bool step_old(std::size_t threads, TimeSlice& slice) noexcept;

  /// What is left, and what has been freed since the last call.
  Survivors take_survivors();
  std::uint64_t freed_bytes() const noexcept { return freed_bytes_; }

 private:
  /// Which objects are dead: the young that are not marked, or all that are not black.
  enum class Dead : bool { young, not_black };

  void sweep(std::span<Chunk* const> chunks, Dead dead, std::size_t threads) noexcept;
  void refile(Chunk& chunk) noexcept;
  void sweep(LargeObject& large) noexcept;
  void sweep_young_large() noexcept;
  void free_abandoned(Dead dead) noexcept;
  void hold_untraced() noexcept;
  void release_untraced() noexcept;

  Storage& storage_;
  RootSet& roots_;
  World& world_;
  Finalizers& finalizers_;

  std::vector<Chunk*> batch_;
  std::vector<Object> held_;
  std::size_t unswept_chunks_ = 0;  // those below this index
  std::map<const TypeInfo*, Survivors::OfType> large_by_type_;
  std::uint64_t freed_bytes_ = 0;
};

}  // namespace weft::gc::detail
