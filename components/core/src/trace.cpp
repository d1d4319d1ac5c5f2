#include <weft/core/flight_recorder.hpp>
#include <weft/core/introspection.hpp>
#include <weft/core/trace.hpp>

#include <thread>

namespace weft {
namespace {

// A recorder counts itself and then loads the sink; `stop_tracing` clears the sink and then loads
// the count. All four are sequentially consistent, so one of them sees the other.
constinit std::atomic<std::uint32_t> active_recorders{0};
constinit std::atomic<TraceSink*> trace_sink{nullptr};
constinit std::atomic<bool> tracing_taken{false};

}  // namespace

constinit std::atomic<int> detail::trace_readers{0};

void detail::record_trace_event(TraceEvent::Kind kind, std::uint64_t subject) noexcept {
  const TraceEvent event{kind, this_thread_id(), subject, std::chrono::steady_clock::now()};
  record_in_flight(event);
  if (!trace_sink.load(std::memory_order_relaxed)) return;
  ++active_recorders;
  if (TraceSink* sink = trace_sink.load()) sink->record(event);
  --active_recorders;
}

bool start_tracing(TraceSink& sink) noexcept {
  if (tracing_taken.exchange(true)) return false;
  trace_sink = &sink;
  ++detail::trace_readers;
  return true;
}

void stop_tracing() noexcept {
  if (trace_sink.exchange(nullptr)) --detail::trace_readers;
  while (active_recorders != 0) std::this_thread::yield();
  tracing_taken = false;
}

}  // namespace weft
