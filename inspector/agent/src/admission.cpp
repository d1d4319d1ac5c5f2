#include "admission.hpp"

#include <algorithm>

namespace weft::inspector::detail {

Admission::Pass::Pass(Admission& admission, grpc::ServerContext& context)
    : admission_(admission), context_(context) {
  constexpr std::chrono::seconds patience{1};
  const auto has_room = [&] { return admission.calls_.size() < most_calls; };
  std::unique_lock held(admission.mutex_);
  if (!has_room()) {
    const TimePoint long_ago = std::chrono::steady_clock::now() - patience;
    const auto stuck = std::ranges::find_if(
        admission.calls_, [&](const Pass* call) { return call->writing_since_.load() < long_ago; });
    if (stuck == admission.calls_.end()) return;
    (*stuck)->context_.TryCancel();
    if (!admission.left_.wait_for(held, patience, has_room)) return;
  }
  admission.calls_.push_back(this);
  admitted_ = true;
}

Admission::Pass::~Pass() {
  const std::lock_guard held(admission_.mutex_);
  std::erase(admission_.calls_, this);
  admission_.left_.notify_all();
}

}  // namespace weft::inspector::detail
