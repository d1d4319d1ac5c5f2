#include <weft/weft.hpp>

#include "callback_timers.hpp"

namespace workloads::timers {
namespace {

weft::Co<Measurement> measure(std::int64_t n) { co_return arm_and_cancel_timers(n); }

const Workload timers_workload("timers", [](std::int64_t n, std::size_t workers) {
  return weft::run({.workers = workers}, measure(n));
});

}  // namespace
}  // namespace workloads::timers
