#pragma once

#include <ctime>

namespace workloads {

/// Counts the CPU time of the whole process, in user mode and in the kernel.
class CpuStopwatch {
 public:
  double seconds() const { return static_cast<double>(std::clock() - start_) / CLOCKS_PER_SEC; }

 private:
  std::clock_t start_ = std::clock();
};

}  // namespace workloads
