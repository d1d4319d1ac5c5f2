#pragma once

// The workloads that weft shares with its peers; docs/performance.md says what each one does.

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <string>
#include <string_view>

namespace workloads {

struct Measurement {
  double seconds;
  std::int64_t check;
  std::string extras{};  ///< More of the JSON object, each as `, "name": value`.
};

using Run = std::function<Measurement(std::int64_t n, std::size_t workers)>;

/// A static one of these makes `run` available under `name`.
struct Workload {
  Workload(std::string_view name, Run run);
};

class Stopwatch {
 public:
  double seconds() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
  }

 private:
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

}  // namespace workloads
