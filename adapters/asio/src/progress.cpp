#include <weft/asio/detail/progress.hpp>

#include <stdexcept>

namespace weft::asio::detail {

void Progress::start_once() {
  if (!std::exchange(has_started_, true)) post_start();
}

void Progress::cancel_and_wait() {
  if (!has_started_ || has_ended()) return;
  post_cancel();
  (void)weft::wait_shielded(ended_.async_wait());
}

void Progress::note_taken() {
  if (std::exchange(is_taken_, true)) {
    throw std::logic_error("weft: an Asio operation was waited for after it had given its result");
  }
  if (thrown_) std::rethrow_exception(thrown_);
}

}  // namespace weft::asio::detail
