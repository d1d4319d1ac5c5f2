// Fork-join by `parallel_invoke` and `parallel_for`.

#include "fork_shapes.hpp"
#include "harness.hpp"

namespace workloads::applications {
namespace {

struct Parallel {
  static void invoke(auto&& first, auto&& second) { weft::parallel_invoke(first, second); }
  static void for_each(std::int64_t first, std::int64_t last, auto&& body) {
    weft::parallel_for(first, last, body);
  }
};

const Workload fork_fib_workload("fork-fib", timed<forks::fibonacci<Parallel>>);
const Workload fork_queens_workload("fork-queens", timed<forks::queens<Parallel>>);
const Workload fork_coarse_workload("fork-coarse", timed<forks::coarse<Parallel>>);
const Workload fork_uneven_workload("fork-uneven", timed<forks::uneven<Parallel>>);

}  // namespace
}  // namespace workloads::applications
