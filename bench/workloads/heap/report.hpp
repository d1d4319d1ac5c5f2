#pragma once

// What the heap workloads measure with.

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <fstream>
#include <functional>
#include <sstream>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace shapes {

using Clock = std::chrono::steady_clock;

inline double seconds_since(Clock::time_point start) {
  return std::chrono::duration<double>(Clock::now() - start).count();
}

/// A line of /proc/self/status, such as "VmRSS:".
inline double status_mib(std::string_view name) {
  std::ifstream status("/proc/self/status");
  for (std::string line; std::getline(status, line);) {
    if (line.starts_with(name)) return std::stod(line.substr(name.size())) / 1024;
  }
  return 0;
}

class Random {
 public:
  explicit Random(std::uint64_t seed) : state_(seed * 0x9e3779b97f4a7c15 + 1) {}
  std::uint64_t below(std::uint64_t bound) {
    state_ = state_ * 6364136223846793005 + 1442695040888963407;
    return (state_ >> 32) * bound >> 32;
  }

 private:
  std::uint64_t state_;
};

/// What the collector itself has counted.
struct Pauses {
  long count = 0;
  double total_seconds = 0;
  long old_cycles = 0;
  long fallbacks = 0;
};

struct Report {
  double seconds = 0;
  long check = 0;
  std::vector<std::pair<const char*, double>> extras{};

  void add(const char* name, double value) { extras.emplace_back(name, value); }

  /// The extras, each as `, "name": value`.
  std::string extras_text() const {
    std::ostringstream text;
    for (const auto& [name, value] : extras) text << ", \"" << name << "\": " << value;
    return text.str();
  }
};

/// Pauses as one thread of the program sees them, whatever their cause.
class Stalls {
 public:
  void step() {
    const Clock::time_point now = Clock::now();
    const double ms = std::chrono::duration<double, std::milli>(now - last_).count();
    if (ms > 0.2) lengths_.push_back(ms);
    last_ = now;
  }

  /// `wait_p99_ms` is what work that arrives at a random moment waits, once in a hundred.
  void add_to(Report& report) {
    std::ranges::sort(lengths_, std::greater());
    lengths_.push_back(0);
    const double allowed_ms = report.seconds * 1000 / 100;
    double wait = 0;
    double sum = 0;
    for (std::size_t count = 1; count < lengths_.size() && wait == 0; ++count) {
      sum += lengths_[count - 1];
      const double level = (sum - allowed_ms) / static_cast<double>(count);
      if (level > lengths_[count]) wait = level;
    }
    report.add("pause_max_ms", lengths_.front());
    report.add("pause_p99_ms", lengths_[lengths_.size() / 100]);
    report.add("wait_p99_ms", wait);
  }

 private:
  Clock::time_point last_ = Clock::now();
  std::vector<double> lengths_;
};

}  // namespace shapes
