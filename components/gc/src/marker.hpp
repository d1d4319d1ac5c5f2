#pragma once

// One thread's part in marking.
//
// Pointers go, untested, from `trace` onto a private stack. From there they pass through a short
// queue, which gives the object and its mark time to arrive in the cache. Now and then the oldest
// move to the deque, for others to steal. A pointer that finds the stack full is marked on the
// spot, and its chunk is scanned again later, so a marker's memory is fixed.

#include <weft/gc/tracer.hpp>

#include <cstddef>
#include <memory>

#include "backlog.hpp"
#include "chunk.hpp"
#include "mark_deque.hpp"

namespace weft::gc::detail {

class Marking;

class alignas(weft::detail::cache_line) Marker final : public Tracer {
 public:
  Marker(Marking& marking, std::size_t index, std::size_t stack_size);

  /// Works until marking is over. The caller counts as active.
  void run() noexcept;

  bool offers_work() const noexcept { return !deque_.looks_empty(); }

 private:
  void* divert(const void* object, const void* field) override;
  void trace_stack() noexcept;
  void pace(const Cell& sample) noexcept;
  void share() noexcept;
  bool find_work() noexcept;
  bool take_batch(auto take) noexcept;
  void run_slice(const Backlog::Range& slice) noexcept;
  void rescan(std::size_t chunk) noexcept;
  void mark_for_later(const void* object) noexcept;
  void mark_outside_chunks(const void* object) noexcept;
  void push(const void* object) noexcept { (void)follow(object); }

  Marking& marking_;
  const std::size_t index_;
  const std::size_t pace_interval_;
  std::unique_ptr<const void*[]> stack_;
  const void** bottom_;
  std::size_t since_pace_ = 0;
  std::size_t paces_ = 0;
  bool is_tracing_ = false;

  alignas(weft::detail::cache_line) MarkDeque<256> deque_;
};

}  // namespace weft::gc::detail
