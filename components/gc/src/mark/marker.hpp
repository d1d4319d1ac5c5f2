#pragma once

// One thread's part in marking.
//
// Pointers go, untested, from `trace` onto a private stack. From there they pass through a short
// queue, which gives the object and its mark time to arrive in the cache. Now and then the oldest
// move to the deque, for others to steal. A pointer that finds the stack full is made grey, for a
// later scan of its chunk, so a marker's memory is fixed. The same happens to all that it holds
// when its time is up, and to each white object that it meets while marking the young ones.

#include <weft/gc/tracer.hpp>

#include <cstddef>
#include <memory>
#include <vector>

#include "mark/backlog.hpp"
#include "mark/mark_deque.hpp"
#include "space/chunk.hpp"
#include "space/large_object.hpp"

namespace weft::gc::detail {

struct Round;

class alignas(weft::detail::cache_line) Marker final : public CollectorsTracer {
 public:
  Marker(Round& round, std::size_t index, std::size_t stack_size);

  /// Works until the round is over. The caller counts as active.
  void run() noexcept;

  bool offers_work() const noexcept { return !deque_.looks_empty(); }

  // For the collecting thread to take between rounds.
  std::vector<EphemeronCore*> found_ephemerons;
  std::size_t work_done = 0;
  std::size_t pointers_in_sources = 0;

  using Tracer::forget_shared_objects;

 private:
  class YoungOnly;

  void* divert(const void* object, const void* field) override;
  void meet(EphemeronCore& ephemeron) override;

  void trace_stack() noexcept;
  template <bool IsYoung>
  void trace_stack_of() noexcept;
  void pace(const Cell& sample) noexcept;
  void spend(std::size_t work) noexcept;
  void share() noexcept;
  bool find_work() noexcept;
  bool take_batch(auto take) noexcept;
  void mark_for_later(const void* object) noexcept;
  void mark_for_later(const Cell& cell) noexcept;
  void mark_outside_chunks(const void* object) noexcept;
  void push(const void* object) noexcept { (void)follow(object); }

  // In slices.cpp.
  void run_slice(const Backlog::Range& slice) noexcept;
  void trace_sources(const Backlog::Range& slice) noexcept;
  /// False if its time was up before the end of the chunk.
  bool trace_flagged(std::size_t chunk, std::uint8_t flag) noexcept;
  void trace_grey(std::size_t chunk) noexcept;
  void trace_unbarriered(const Chunk& chunk) noexcept;
  void trace_unbarriered(LargeObject& large, const Backlog::Range& slice) noexcept;
  void trace_cards(LargeObject& large, const Backlog::Range& slice) noexcept;
  void trace_large(LargeObject& large, const Backlog::Range& slice, Tracer& visit) noexcept;

  Round& round_;
  const std::size_t index_;
  const std::size_t pace_interval_;
  std::unique_ptr<const void*[]> stack_;
  const void** bottom_;
  std::size_t since_pace_ = 0;
  std::size_t paces_ = 0;
  std::size_t times_filled_ = 0;
  bool is_tracing_ = false;

  alignas(weft::detail::cache_line) MarkDeque<256> deque_;
};

}  // namespace weft::gc::detail
