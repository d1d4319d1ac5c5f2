#include <stdexcept>

#include "scan.hpp"

namespace weft::detail {

void check_can_scan() {
  throw std::runtime_error("weft: finding leaks needs Linux on x86-64, with glibc");
}

void scan_memory(const ScanRequest& /*request*/, const RuntimeMemory& /*runtime*/,
                 Suspects& /*suspects*/, LeakReport& /*report*/) {
  check_can_scan();
}

}  // namespace weft::detail
