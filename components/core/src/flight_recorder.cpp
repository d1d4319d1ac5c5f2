// Each thread fills a chunk of its own, and swaps a full one for the one that has been full
// longest.
//
// Invariants
// - A thread uses `flight_log` and its chunk only under its own `ThreadActivity::lock`. Whoever
//   ends the recording clears `flight_log` and then takes each of those locks, so nobody is left.
// - A chunk changes hands, and is read, only under `FlightLog::lock_`. Its holder writes an event
//   and then raises `count`, with a release that pairs with the reader's acquire.

#include <weft/core/detail/settings.hpp>
#include <weft/core/detail/trace_writer.hpp>
#include <weft/core/flight_recorder.hpp>

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdio>
#include <list>
#include <map>
#include <mutex>
#include <set>

#include "thread_record.hpp"

namespace weft::detail {

struct TraceChunk {
  struct Event {
    TimePoint time;
    std::uint64_t subject : 56;
    std::uint64_t kind : 8;
  };
  static constexpr std::size_t capacity = 252;  // 4 KiB with the rest

  std::list<TraceChunk>::iterator place;
  TaskId thread = 0;
  /// When the last of the events was that it has been emptied of.
  TimePoint forgotten_until{};
  std::atomic<std::size_t> count{0};
  std::array<Event, capacity> events{};
};

namespace {

class FlightLog {
 public:
  explicit FlightLog(std::size_t memory) : free_(memory / (4 << 10)) {
    for (auto place = free_.begin(); place != free_.end(); ++place) place->place = place;
  }

  void add(const TraceEvent& event, TraceChunk*& chunk) noexcept {
    if (!chunk || chunk->thread != event.thread || chunk->count == TraceChunk::capacity) {
      chunk = exchange(chunk, event.thread);
      if (!chunk) return;
    }
    const std::size_t count = chunk->count.load(std::memory_order_relaxed);
    chunk->events[count] = {event.time, event.subject, std::to_underlying(event.kind)};
    chunk->count.store(count + 1, std::memory_order_release);
  }

  /// Oldest first, to stay ahead of the threads that reuse the chunks. The events are in order only
  /// for each thread, and are complete only from `began`.
  RecentTrace copy() {
    RecentTrace trace{.began = started_};
    std::vector<const TraceChunk*> chunks;
    chunks.reserve(size_);
    trace.events.reserve(size_ * TraceChunk::capacity);
    std::unique_lock held(lock_);
    trace.ended = std::chrono::steady_clock::now();
    trace.dropped = dropped_;
    for (const auto* list : {&free_, &held_}) {
      for (const TraceChunk& chunk : *list) chunks.push_back(&chunk);
    }
    held.unlock();
    for (const TraceChunk* chunk : chunks) {
      held.lock();
      trace.began = std::max(trace.began, chunk->forgotten_until);
      const TaskId thread = chunk->thread;
      const std::size_t count = chunk->count.load(std::memory_order_acquire);
      std::array<TraceChunk::Event, TraceChunk::capacity> events;
      std::copy_n(chunk->events.begin(), count, events.begin());
      held.unlock();
      for (const TraceChunk::Event& event : std::span(events).first(count)) {
        trace.events.push_back(
            {static_cast<TraceEvent::Kind>(event.kind), thread, event.subject, event.time});
      }
    }
    return trace;
  }

 private:
  TraceChunk* exchange(const TraceChunk* done, TaskId thread) noexcept {
    const std::lock_guard held(lock_);
    if (done) free_.splice(free_.end(), held_, done->place);
    if (free_.empty()) {
      ++dropped_;
      return nullptr;
    }
    TraceChunk& chunk = free_.front();
    held_.splice(held_.end(), free_, chunk.place);
    if (const std::size_t count = chunk.count.exchange(0); count > 0) {
      chunk.forgotten_until = chunk.events[count - 1].time;
    }
    chunk.thread = thread;
    return &chunk;
  }

  const TimePoint started_ = std::chrono::steady_clock::now();
  SpinLock lock_;
  std::list<TraceChunk> free_;
  std::list<TraceChunk> held_;
  const std::size_t size_ = free_.size();
  std::uint64_t dropped_ = 0;
};

constinit std::atomic<FlightLog*> flight_log{nullptr};
// Held to make, copy and destroy the log.
constinit std::mutex flight_mutex;
constinit std::size_t flight_recorders = 0;

/// Stable, as a thread's events may have equal times. libstdc++ 12's own makes clang warn.
void sort_by_time(std::vector<TraceEvent>& events) {
  std::vector<std::pair<TimePoint, std::size_t>> order;
  order.reserve(events.size());
  for (const TraceEvent& event : events) order.emplace_back(event.time, order.size());
  std::ranges::sort(order);
  std::vector<TraceEvent> sorted;
  sorted.reserve(events.size());
  for (const auto& [time, place] : order) sorted.push_back(events[place]);
  events = std::move(sorted);
}

/// Keeps the events from `began` to `ended`, and the beginnings of what was open at `began`.
void cut_to_window(RecentTrace& trace) {
  using Kind = TraceEvent::Kind;
  std::map<std::pair<TaskId, bool>, TimePoint> last_before;
  const auto track_of = [](const TraceEvent& event) {
    return std::pair(event.thread,
                     event.kind == Kind::pause_begin || event.kind == Kind::pause_end);
  };
  for (const TraceEvent& event : trace.events) {
    if (event.time >= trace.began) break;
    if (event.kind != Kind::wake) last_before[track_of(event)] = event.time;
  }
  std::erase_if(trace.events, [&](const TraceEvent& event) {
    if (event.time >= trace.began) return event.time > trace.ended;
    const bool opens = event.kind == Kind::run_begin || event.kind == Kind::pause_begin;
    return !opens || last_before[track_of(event)] != event.time;
  });
  for (TraceEvent& event : trace.events) event.time = std::max(event.time, trace.began);
}

void write_recent_trace(const RecentTrace& trace, TraceWriter& writer) {
  std::set<TaskId> threads;
  for (const TraceEvent& event : trace.events) threads.insert(event.thread);
  for (const TaskId thread : threads) writer.name_thread(thread, printable(thread_name(thread)));
  TaskCursor cursor;
  for (std::vector<TaskSnapshot> tasks; cursor.next(tasks, 1024); tasks.clear()) {
    for (const TaskSnapshot& task : tasks) {
      writer.name_task(task.id, printable(std::string_view(task.name).substr(0, 1024)));
    }
  }
  const auto since_start = [&](TimePoint time) {
    return static_cast<std::uint64_t>(std::chrono::nanoseconds(time - trace.began).count());
  };
  for (const TraceEvent& event : trace.events) {
    writer.add({event.kind, event.thread, event.subject, since_start(event.time)});
  }
  writer.finish(since_start(trace.ended), trace.dropped);
}

}  // namespace

void record_in_flight(const TraceEvent& event) noexcept {
  if (!flight_log.load(std::memory_order_relaxed)) return;
  ThreadActivity& activity = ThreadRecord::of(this_thread()).activity;
  const std::lock_guard held(activity.lock);
  if (FlightLog* log = flight_log.load()) log->add(event, activity.trace_chunk);
}

std::optional<RecentTrace> recent_trace(Duration last) {
  std::unique_lock held(flight_mutex);
  if (flight_recorders == 0) return std::nullopt;
  RecentTrace trace = flight_log.load()->copy();
  held.unlock();
  trace.began = trace.ended - std::min(saturate(last), saturate(trace.ended - trace.began));
  sort_by_time(trace.events);
  cut_to_window(trace);
  return trace;
}

}  // namespace weft::detail

namespace weft {

FlightRecorder::FlightRecorder(std::optional<std::size_t> memory) {
  const std::uint64_t bytes =
      detail::resolve_bytes({"FlightRecorder's memory", "WEFT_FLIGHT_RECORDER_MEMORY"}, memory,
                            64 << 10, std::uint64_t{4} << 30)
          .value_or(16 << 20);
  const std::lock_guard held(detail::flight_mutex);
  if (detail::flight_recorders == 0) {
    detail::flight_log = new detail::FlightLog(bytes);
    ++detail::trace_readers;
  }
  ++detail::flight_recorders;
}

FlightRecorder::~FlightRecorder() {
  const std::lock_guard held(detail::flight_mutex);
  if (--detail::flight_recorders > 0) return;
  --detail::trace_readers;
  const std::unique_ptr<detail::FlightLog> log(detail::flight_log.exchange(nullptr));
  detail::ThreadRecord::for_each_ever([](detail::ThreadRecord& record) {
    const std::lock_guard not_recording(record.activity.lock);
    record.activity.trace_chunk = nullptr;
  });
}

Result<void> FlightRecorder::save(const std::string& path, Duration last) const {
  const detail::RecentTrace trace = *detail::recent_trace(last);
  const int descriptor = open(path.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
  std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(
      descriptor < 0 ? nullptr : fdopen(descriptor, "w"), std::fclose);
  int error = file ? 0 : errno;
  if (file) {
    detail::TraceWriter writer(
        static_cast<std::uint32_t>(getpid()), "", [&](std::string_view text) {
          if (error == 0 && std::fwrite(text.data(), text.size(), 1, file.get()) != 1)
            error = errno;
        });
    detail::write_recent_trace(trace, writer);
    if (std::fclose(file.release()) != 0 && error == 0) error = errno;
  } else if (descriptor >= 0) {
    close(descriptor);
  }
  if (error != 0) return std::unexpected(std::error_code(error, std::system_category()));
  return {};
}

}  // namespace weft
