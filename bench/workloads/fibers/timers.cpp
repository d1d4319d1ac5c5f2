#include <weft/weft.hpp>

#include "callback_timers.hpp"

namespace workloads::timers {
namespace {

const Workload timers_workload("timers", [](std::int64_t n, std::size_t workers) {
  return weft::run({.workers = workers}, [n] { return arm_and_cancel_timers(n); });
});

}  // namespace
}  // namespace workloads::timers
