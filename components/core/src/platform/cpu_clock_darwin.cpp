#include <weft/core/detail/system_thread.hpp>

#include <mach/mach.h>
#include <pthread.h>

namespace weft::detail {

std::int64_t current_cpu_clock() noexcept { return pthread_mach_thread_np(pthread_self()); }

Duration read_cpu_clock(std::int64_t clock) noexcept {
  thread_basic_info_data_t info{};
  mach_msg_type_number_t size = THREAD_BASIC_INFO_COUNT;
  if (thread_info(static_cast<thread_act_t>(clock), THREAD_BASIC_INFO,
                  reinterpret_cast<thread_info_t>(&info), &size) != KERN_SUCCESS) {
    return Duration::zero();
  }
  return std::chrono::seconds(info.user_time.seconds + info.system_time.seconds) +
         std::chrono::microseconds(info.user_time.microseconds + info.system_time.microseconds);
}

}  // namespace weft::detail
