#include "blocking_pool.hpp"

#include <condition_variable>
#include <deque>
#include <mutex>

#include "process_wide.hpp"

namespace weft::reactor::detail {
namespace {

class BlockingPool {
 public:
  explicit BlockingPool(const char* name) noexcept : name_(name) {}

  Result<void> post(std::function<void()> work) {
    std::unique_lock held(mutex_);
    if (queue_.size() >= idle_ && threads_ < most_threads) {
      try {
        start_service_thread(name_, [this] { serve(); });
        ++threads_;
        ++idle_;
      } catch (const std::system_error& error) {
        if (threads_ == 0) return std::unexpected(error.code());
      }
    }
    queue_.push_back(std::move(work));
    held.unlock();
    has_work_.notify_one();
    return {};
  }

 private:
  static constexpr std::size_t most_threads = 32;
  static constexpr std::chrono::seconds idle_life{10};

  void serve() {
    std::unique_lock held(mutex_);
    while (has_work_.wait_for(held, idle_life, [this] { return !queue_.empty(); })) {
      std::function<void()> work = std::move(queue_.front());
      queue_.pop_front();
      --idle_;
      held.unlock();
      std::exchange(work, nullptr)();
      held.lock();
      ++idle_;
    }
    --idle_;
    --threads_;
  }

  const char* name_;
  std::mutex mutex_;
  std::condition_variable has_work_;
  std::deque<std::function<void()>> queue_;
  std::size_t threads_ = 0;
  std::size_t idle_ = 0;
};

struct BlockingPools {
  BlockingPool files{"weft-files"};
  BlockingPool names{"weft-names"};
};

}  // namespace

Result<void> run_in_pool(Lane lane, std::function<void()> work) {
  auto& pools = process_wide<BlockingPools>();
  return (lane == Lane::files ? pools.files : pools.names).post(std::move(work));
}

}  // namespace weft::reactor::detail
