#include "process_wide.hpp"

#include <weft/core/detail/thread_state.hpp>

#include <pthread.h>
#include <csignal>
#include <thread>

#include "signal_mask.hpp"

namespace weft::reactor::detail {

void start_service_thread(std::string name, std::function<void()> body) {
  const BlockedSignals inherited(signals_for_the_program());
  std::thread([name = std::move(name), body = std::move(body)] {
    weft::detail::name_service_thread(name);
    body();
  }).detach();
}

}  // namespace weft::reactor::detail
