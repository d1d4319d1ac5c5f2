#include <weft/core/flight_recorder.hpp>

#include <gtest/gtest.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>
#include <map>
#include <thread>

namespace weft::testing {
namespace {

using EventKind = TraceEvent::Kind;
constexpr std::size_t least_flight_memory = 64 << 10;

TEST(FlightRecorder, KeepsTheLatestEventsWithinItsMemory) {
  EXPECT_FALSE(detail::recent_trace(Duration::max()));
  {
    const FlightRecorder recorder(least_flight_memory);
    for (TaskId task = 1; task <= 20'000; ++task) detail::trace(EventKind::wake, task);
    const std::vector<TraceEvent> events = detail::recent_trace(Duration::max())->events;
    EXPECT_LE(events.size(), least_flight_memory / 16);
    EXPECT_GT(events.size(), least_flight_memory / 20);
    TaskId expected = 20'001 - events.size();
    for (const TraceEvent& event : events) ASSERT_EQ(event.subject, expected++);
  }
  EXPECT_FALSE(detail::is_tracing());
  EXPECT_THROW(std::ignore = FlightRecorder(1), std::invalid_argument);
}

TEST(FlightRecorder, KeepsARunThatBeganBeforeWhatItHasForgotten) {
  const FlightRecorder recorder(least_flight_memory);
  detail::trace(EventKind::run_begin, 7);
  std::thread([] {
    for (int count = 0; count < 20'000; ++count) detail::trace(EventKind::wake, 1);
  }).join();
  const detail::RecentTrace trace = *detail::recent_trace(Duration::max());
  EXPECT_EQ(trace.events.front().subject, 7U);
  EXPECT_EQ(trace.events.front().time, trace.began);
}

TEST(FlightRecorder, HasNoGapWhileThreadsWriteAndRecordersComeAndGo) {
  std::atomic<bool> stopping = false;
  const auto write = [&] {
    for (TaskId task = 1; !stopping; ++task) detail::trace(EventKind::wake, task);
  };
  std::thread first(write);
  std::thread second(write);
  for (int rounds_with_events = 0; rounds_with_events < 5;) {
    const FlightRecorder recorder(16 * least_flight_memory);
    std::this_thread::sleep_for(std::chrono::milliseconds(2));
    const detail::RecentTrace trace = *detail::recent_trace(Duration::max());
    std::map<TaskId, TaskId> last;
    for (const TraceEvent& event : trace.events) {
      const TaskId before = std::exchange(last[event.thread], event.subject);
      EXPECT_TRUE(before == 0 || before + 1 == event.subject);
    }
    if (!trace.events.empty()) ++rounds_with_events;
  }
  stopping = true;
  first.join();
  second.join();
}

TEST(FlightRecorder, SavesBesideAnotherSinkAndSaysWhyItCannot) {
  struct Counter final : TraceSink {
    void record(const TraceEvent& /*event*/) noexcept override { ++events; }
    int events = 0;
  } sink;
  const FlightRecorder recorder(least_flight_memory);
  ASSERT_TRUE(start_tracing(sink));
  detail::trace(EventKind::wake, 41);
  stop_tracing();
  detail::trace(EventKind::run_begin, 41);
  EXPECT_EQ(sink.events, 1);

  const std::string path = ::testing::TempDir() + "weft-flight-" + std::to_string(getpid());
  ASSERT_TRUE(recorder.save(path));
  std::ifstream file(path);
  const std::string text(std::istreambuf_iterator<char>(file), {});
  std::filesystem::remove(path);
  for (const char* part : {R"("ph":"s")", R"("ph":"f")", R"("ph":"X")", R"("task":41)"}) {
    EXPECT_TRUE(text.contains(part)) << part << " is not in " << text;
  }
  EXPECT_EQ(recorder.save(path + "/missing").error(), std::errc::no_such_file_or_directory);
}

}  // namespace
}  // namespace weft::testing
