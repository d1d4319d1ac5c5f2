// Fork-join by `async_parallel_invoke`.

#include "harness.hpp"

namespace workloads::applications {
namespace {

weft::Co<std::int64_t> forked_fibonacci(std::int64_t n) {
  if (n < 2) co_return n;
  std::int64_t left = 0;
  std::int64_t right = 0;
  const auto first = [&]() -> weft::Co<> { left = co_await forked_fibonacci(n - 1); };
  const auto second = [&]() -> weft::Co<> { right = co_await forked_fibonacci(n - 2); };
  co_await weft::async_parallel_invoke(first, second);
  co_return left + right;
}

const Workload fork_fib_workload("fork-fib", timed<forked_fibonacci>);

}  // namespace
}  // namespace workloads::applications
