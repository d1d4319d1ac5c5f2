#pragma once

// Stopping every other thread, and working while they are stopped.
//
// A stopped thread may hold any lock, malloc's too. So until `end`, memory comes from the pause
// itself, and a failure goes through `give_up`, because throwing allocates.

#include <weft/core/clock.hpp>
#include <weft/core/detail/runtime_memory.hpp>

#include <memory_resource>
#include <span>

#include "tracer.hpp"

namespace weft::detail {

class Pause final : public std::pmr::memory_resource {
 public:
  explicit Pause(Duration limit) noexcept : limit_(limit) {}
  Pause(const Pause&) = delete;
  Pause& operator=(const Pause&) = delete;
  ~Pause() override;

  /// Throws `std::runtime_error`, with the reason, if the threads cannot be stopped.
  void begin();
  /// Throws if the threads have not been held throughout. Returns for how long they were.
  Duration end();

  std::span<const StoppedThread> threads() const noexcept { return tracer_.threads(); }
  /// All the memory that it has handed out, and its own.
  std::span<const MemoryRange> scratch() const noexcept { return {chunks_.data(), chunk_count_}; }

  /// Gives up once the limit has passed.
  void check_time();
  /// Lets the threads go, and throws `std::runtime_error`.
  [[noreturn]] void give_up(const char* why);

 private:
  void* do_allocate(std::size_t size, std::size_t alignment) override;
  void do_deallocate(void* /*block*/, std::size_t /*size*/, std::size_t /*alignment*/) override {}
  bool do_is_equal(const memory_resource& other) const noexcept override { return this == &other; }

  const Duration limit_;
  TimePoint began_{};
  Tracer tracer_;
  std::array<MemoryRange, 48> chunks_{};  // each at least twice the last
  std::size_t chunk_count_ = 0;
  MemoryRange unused_{};
};

}  // namespace weft::detail
