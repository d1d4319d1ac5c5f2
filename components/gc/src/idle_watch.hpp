#pragma once

// Notices that a program with a big heap has nearly stopped allocating. Nothing else would collect
// then, and what has died would stay resident.
//
// Its thread starts when the heap first becomes big, and sleeps for good while it is small. One
// mutex for all heaps guards every field, and is held while a watch collects and during `fork`, so
// a child never begins in the middle of a pause.

#include <weft/core/clock.hpp>

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>

namespace weft::gc::detail {

class IdleWatch {
 public:
  /// The heap. It is called on the watch's thread.
  class Client {
   public:
    enum class Progress : std::uint8_t { none, some, done };

    virtual bool is_worth_watching() const noexcept = 0;
    /// Whether little has been allocated in the `time` since the last call.
    virtual bool is_quiet(Duration time) noexcept = 0;
    /// Goes on with a collection of all objects, which `begins` now or has done so earlier.
    virtual Progress collect_idly(bool begins) noexcept = 0;

   protected:
    ~Client() = default;
  };

  /// An `after` of zero turns it off.
  IdleWatch(Client& client, Duration after) noexcept;
  IdleWatch(const IdleWatch&) = delete;
  IdleWatch& operator=(const IdleWatch&) = delete;
  ~IdleWatch();

  /// The heap has grown.
  void arm() noexcept {
    if (!is_armed_.load(std::memory_order_relaxed) && client_.is_worth_watching()) start();
  }
  /// For good. Waits for its thread.
  void stop() noexcept;

 private:
  struct Thread;

  void start() noexcept;
  void watch(Thread& self) noexcept;

  Client& client_;
  const Duration after_;
  std::atomic<bool> is_armed_;
  bool is_stopped_ = false;
  std::unique_ptr<Thread> thread_;
};

}  // namespace weft::gc::detail
