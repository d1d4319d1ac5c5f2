#include <weft/core/detail/thread_state.hpp>

#include <cerrno>
#include <ctime>
#include <filesystem>
#include <fstream>
#include <map>
#include <optional>
#include <system_error>

#include "cpu_timers.hpp"

namespace weft::inspector::detail {
namespace {

/// Its address tells our signals from those of the program's own timers.
constinit char timer_mark = 0;

/// Its name, unless it has exited or blocks the signal.
std::optional<std::string> name_if_profilable(const std::filesystem::path& thread) {
  std::ifstream status(thread / "status");
  std::string name;
  for (std::string line; std::getline(status, line);) {
    if (line.starts_with("Name:\t")) name = line.substr(6);
    if (!line.starts_with("SigBlk:\t")) continue;
    const std::uint64_t blocked = std::stoull(line.substr(line.size() - 16), nullptr, 16);
    if ((blocked >> (SIGPROF - 1) & 1) == 0) return name;
    break;
  }
  return std::nullopt;
}

timespec as_timespec(Duration time) {
  const auto seconds = std::chrono::floor<std::chrono::seconds>(time);
  return {seconds.count(), std::chrono::nanoseconds(time - seconds).count()};
}

/// Nothing if the thread has exited.
std::optional<timer_t> start_timer(pid_t thread, Duration first, Duration period) {
  // How the kernel numbers a thread's CPU clock, as pthread_getcpuclockid would give it.
  const auto clock = static_cast<clockid_t>(~static_cast<unsigned>(thread) << 3 | 6);
  sigevent event{};
  event.sigev_notify = SIGEV_THREAD_ID;
  event.sigev_signo = SIGPROF;
  event.sigev_value.sival_ptr = &timer_mark;
  event._sigev_un._tid = thread;
  timer_t timer{};
  if (timer_create(clock, &event, &timer) != 0) {
    if (errno == EINVAL || errno == ESRCH) return std::nullopt;
    throw std::system_error(errno, std::system_category(),
                            "cannot make a timer for each thread; check ulimit -i");
  }
  const itimerspec times{as_timespec(period), as_timespec(first)};
  timer_settime(timer, 0, &times, nullptr);
  return timer;
}

}  // namespace

struct CpuTimers::State {
  struct Timer {
    timer_t id;
    std::uint64_t last_scan;
  };

  Duration period;
  std::uint64_t random = 1;
  std::uint64_t scans = 0;
  std::map<pid_t, Timer> timers{};
  std::map<std::uint64_t, std::string> names{};
};

CpuTimers::CpuTimers(Duration period) : state_(new State{period}) {}

CpuTimers::~CpuTimers() {
  for (const auto& [thread, timer] : state_->timers) timer_delete(timer.id);
}

std::uint32_t CpuTimers::periods_in(const siginfo_t& signal) noexcept {
  if (signal.si_code != SI_TIMER || signal.si_value.sival_ptr != &timer_mark) return 0;
  return 1 + static_cast<std::uint32_t>(signal.si_overrun);
}

void CpuTimers::cover_all_threads() {
  constexpr std::uint32_t steps = 1000;
  State& state = *state_;
  ++state.scans;
  for (const auto& entry : std::filesystem::directory_iterator("/proc/self/task")) {
    const pid_t thread = std::stoi(entry.path().filename());
    if (const auto known = state.timers.find(thread); known != state.timers.end()) {
      known->second.last_scan = state.scans;
    } else if (const auto name = name_if_profilable(entry.path())) {
      // So that threads which use less than a period get their share of the samples.
      const Duration first =
          state.period * (1 + weft::detail::draw_below(steps, state.random)) / steps;
      state.names[static_cast<std::uint64_t>(thread)] = *name;
      if (const auto timer = start_timer(thread, first, state.period)) {
        state.timers[thread] = {*timer, state.scans};
      }
    }
  }
  std::erase_if(state.timers, [&](const auto& entry) {
    if (entry.second.last_scan == state.scans) return false;
    timer_delete(entry.second.id);
    return true;
  });
}

std::string CpuTimers::name_of(std::uint64_t thread) const {
  const auto found = state_->names.find(thread);
  return found == state_->names.end() ? "" : found->second;
}

}  // namespace weft::inspector::detail
