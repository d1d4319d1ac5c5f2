#include <system_error>

#include "cpu_timers.hpp"

namespace weft::inspector::detail {

struct CpuTimers::State {};

CpuTimers::CpuTimers(Duration /*period*/) {
  throw std::system_error(std::make_error_code(std::errc::not_supported),
                          "a CPU profile needs Linux's timers for each thread");
}

CpuTimers::~CpuTimers() = default;

std::uint32_t CpuTimers::periods_in(const siginfo_t& /*signal*/) noexcept { return 0; }

void CpuTimers::cover_all_threads() {}

std::string CpuTimers::name_of(std::uint64_t /*thread*/) const { return {}; }

}  // namespace weft::inspector::detail
