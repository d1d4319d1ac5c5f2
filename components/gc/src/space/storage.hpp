#pragma once

// All of one heap's objects, their colours, and the record of which old ones have been written.
//
// Invariants
// - `black` and `phase` change only in a pause. Outside `marking`, every live old object is black.
// - When a pause ends no object is young, but for the empty places of a checkpoint.
// - An old object that points to a young one, or a black object that points to a white one, is
//   grey, has no barrier, or is *written*: its mark or card says so, and it is in a list here.
//   Threads only add to those lists, and each pause empties them.

#include <weft/gc/detail/type_info.hpp>

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <unordered_set>
#include <vector>

#include "space/budget.hpp"
#include "space/chunk_store.hpp"
#include "space/large_store.hpp"

namespace weft::gc::detail {

/// Of the cycle over the old objects.
enum class Phase : std::uint8_t {
  resting,
  marking,
  clearing,  ///< White objects are dead, and weak references to them are being cleared.
  sweeping,
};

/// A small or large object, or none.
struct Object {
  explicit operator bool() const noexcept { return address != nullptr; }
  /// What its header and elements take.
  std::size_t used_bytes() const noexcept {
    return type->size + (type->length ? type->length(address) * type->element_size : 0);
  }

  std::byte* address = nullptr;
  const TypeInfo* type = nullptr;
  std::size_t bytes = 0;
  Mark mark{};
  LargeObject* large = nullptr;
};

class Storage {
 public:
  /// With `remembers_every_store`, also those that cannot matter. Throws `std::bad_alloc`.
  Storage(const Budget::Terms& terms, std::atomic<std::uint32_t>& heap_alerts,
          bool remembers_every_store);
  Storage(const Storage&) = delete;
  Storage& operator=(const Storage&) = delete;

  /// The heap that has the address, if any.
  static Storage* of(const void* address) noexcept;
  /// Whether any heap is in `Phase::clearing`.
  static bool is_any_clearing() noexcept;

  /// The allocated object that has the address, if it is in this heap. During a pause.
  Object find(const void* address) const noexcept;
  /// The mark at the address; its own address is null unless that is in this heap.
  Mark mark_at(const void* address) const noexcept;

  bool is_white(Colour colour) const noexcept { return colour != 0 && colour != black; }
  bool is_condemned(Colour colour) const noexcept {
    return phase_ > Phase::marking && is_white(colour);
  }
  /// Makes every old object white.
  void flip() noexcept { black = static_cast<Colour>(black % 3 + 1); }
  Phase phase() const noexcept { return phase_; }
  void enter(Phase phase) noexcept;

  /// Lets the barrier's fast path serve this heap, unless it serves another.
  void claim_barrier_window();
  /// The barrier's slow path. `large` is null for an address in a chunk.
  void remember(LargeObject* large, const void* first, std::size_t bytes) noexcept;
  /// Whether a store of `value` can do without.
  bool is_harmless(const void* value) const noexcept;

  // During a pause. Each empties its list, but leaves the marks' flags and the cards.
  void take_written(std::vector<Chunk*>& out) noexcept;
  void take_written(std::vector<LargeObject*>& out) noexcept;

  std::size_t committed_bytes() const noexcept {
    return chunks.committed_bytes() + large_store.committed_bytes();
  }

  std::atomic<std::uint32_t>& alerts;
  Colour black = 1;
  alignas(weft::detail::cache_line) Budget budget;
  ChunkStore chunks;
  LargeStore large_store{*this};

  // Under the lock that keeps a pause from beginning.
  LargeList young_large;  // but for those that their threads still hold
  LargeList old_large;
  LargeList unswept_large;
  std::unordered_set<LargeObject*> unbarriered_large;
  std::vector<const void*> abandoned;

 protected:
  ~Storage();

 private:
  void count_written(std::size_t pointers) noexcept;

  const bool remembers_every_store_;
  Phase phase_ = Phase::resting;
  alignas(weft::detail::cache_line) std::atomic<Chunk*> written_chunks_{nullptr};
  std::atomic<LargeObject*> written_large_{nullptr};
};

}  // namespace weft::gc::detail
