#include <weft/core/detail/system_thread.hpp>
#include <weft/core/detail/thread_state.hpp>
#include <weft/core/leaks.hpp>

#include <pthread.h>

#include <atomic>
#include <csignal>
#include <exception>
#include <mutex>
#include <stdexcept>
#include <thread>

#include "../hangs/grouping.hpp"
#include "../hangs/presentation.hpp"
#include "scan.hpp"

namespace weft::detail {
namespace {

constinit std::atomic<const RuntimeMemory*> runtime_memory{nullptr};
// Two scans would each try to stop the other.
constinit std::mutex one_scan;

/// A task, and which of its waits.
using LeakedWait = std::pair<TaskId, std::uint32_t>;

/// Sorted.
std::vector<LeakedWait> find_leaked_waits(const ScanRequest& request, LeakReport& report) {
  check_can_scan();
  std::vector<LeakedWait> leaked;
  const RuntimeMemory* runtime = runtime_memory.load();
  if (!runtime) return leaked;

  std::exception_ptr failure;
  const auto scan = [&] {
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, nullptr);
    name_service_thread("weft-leaks");
    try {
      const std::lock_guard alone(one_scan);
      Suspects suspects(request.asking_worker != 0);
      report.examined_tasks = suspects.size();
      if (suspects.size() != 0) scan_memory(request, *runtime, suspects, report);
      for (Suspects::Index task = 0; task < suspects.size(); ++task) {
        if (suspects.is_cleared(task)) continue;
        leaked.emplace_back(suspects.id(task), suspects.wait_sequence(task));
      }
    } catch (...) {
      failure = std::current_exception();
    }
  };
  // Only for a thread that weft knows, since this would make it known.
  std::optional<BlockingCall> blocking;
  if (this_thread().record) blocking.emplace();
  std::thread(scan).join();
  if (failure) std::rethrow_exception(failure);
  return leaked;
}

}  // namespace

void publish_runtime_memory(const RuntimeMemory& memory) noexcept { runtime_memory = &memory; }

std::optional<std::vector<TaskId>> find_tasks_out_of_reach() {
  try {
    LeakReport figures;
    std::vector<TaskId> ids;
    const ScanRequest request{LeakQuery().max_pause, current_system_thread()};
    for (const LeakedWait& wait : find_leaked_waits(request, figures)) ids.push_back(wait.first);
    if (figures.examined_tasks > 0 && figures.allocator.empty()) return std::nullopt;
    return ids;
  } catch (const std::runtime_error&) {
    return std::nullopt;
  }
}

}  // namespace weft::detail

namespace weft {

LeakReport find_leaks(const LeakQuery& query) {
  LeakReport report;
  const auto leaked = detail::find_leaked_waits({query.max_pause}, report);
  if (leaked.empty()) return report;

  detail::Survey survey;
  std::erase_if(survey.waits, [&](const TaskSnapshot& task) {
    return !std::ranges::binary_search(leaked, std::pair(task.id, task.wait_sequence));
  });
  report.leaked_tasks = survey.waits.size();
  report.leaks = detail::group_waits(std::exchange(survey.waits, {}), survey);
  for (Hang& leak : report.leaks) leak.evidence = Hang::Evidence::unreachable;
  detail::present(report.leaks, survey, query.stacks);
  return report;
}

}  // namespace weft
