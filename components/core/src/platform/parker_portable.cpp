// For systems without a public futex: sleepers share condition variables, chosen by address.

#include <weft/core/detail/parker.hpp>

#include <array>
#include <condition_variable>
#include <mutex>

namespace weft::detail {
namespace {

struct Bucket {
  std::mutex mutex;
  std::condition_variable changed;
};

Bucket& bucket_for(const void* address) {
  // Never destroyed: threads may outlive main.
  static auto* const buckets = new std::array<Bucket, 251>;
  return (*buckets)[reinterpret_cast<std::uintptr_t>(address) % buckets->size()];
}

}  // namespace

bool Parker::sleep(TimePoint deadline) noexcept {
  Bucket& bucket = bucket_for(&state_);
  std::unique_lock held(bucket.mutex);
  const auto woken = [this] { return state_.load(std::memory_order_relaxed) != asleep; };
  if (deadline != never) return bucket.changed.wait_until(held, deadline, woken);
  bucket.changed.wait(held, woken);
  return true;
}

void Parker::wake(const void* state) noexcept {
  Bucket& bucket = bucket_for(state);
  // The sleeper has either not looked at the state yet, or is already waiting.
  const std::lock_guard held(bucket.mutex);
  bucket.changed.notify_all();
}

}  // namespace weft::detail
