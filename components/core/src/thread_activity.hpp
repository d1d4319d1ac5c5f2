#pragma once

// What samplers and the flight recorder keep with each thread.
//
// A thread sets `is_awake` and then reads `SamplerRest::is_resting`; the sampler sets that and then
// reads each `is_awake`. All four are sequentially consistent, so no thread runs tasks unsampled.

#include <weft/core/detail/activity.hpp>
#include <weft/core/detail/parker.hpp>
#include <weft/core/spin_lock.hpp>

#include <pthread.h>

#include <atomic>

namespace weft::detail {

struct TraceChunk;

struct ThreadActivity {
  /// For the thread that takes the record, under the registry's mutex.
  void adopt_calling_thread() noexcept;

  // Under the registry's mutex.
  pthread_t handle{};
  std::uint64_t system_thread = 0;

  std::atomic<std::int64_t> cpu_clock{0};
  /// It runs tasks, and does not sleep in weft.
  std::atomic<bool> is_awake{false};

  SpinLock lock;
  // Both are under `lock`.
  WorkerGauges worker;
  TraceChunk* trace_chunk = nullptr;
};

struct SamplerRest {
  std::atomic<bool> is_resting{false};
  Parker parker;
};

extern SamplerRest sampler_rest;

}  // namespace weft::detail
