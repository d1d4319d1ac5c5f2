#pragma once

// A stack and its saved registers. Every switch goes through here, and tells the sanitizers.

#include <weft/core/detail/atomic.hpp>
#include <weft/core/detail/compiler.hpp>

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "platform/switch.hpp"

#if WEFT_TSAN
#include <sanitizer/tsan_interface.h>
#endif

namespace weft::detail {

class Fiber;
class TaskRecord;
struct StackMapping;

/// Passed from one side of a switch to the other.
struct SwitchMessage {
  Fiber* from = nullptr;
  /// If set, the suspended fiber calls this and switches straight back.
  void (*request)(SwitchMessage&) = nullptr;
  /// With a request: the fiber will never run again.
  bool is_last = false;
};

// Each switch writes to it, so it shares no cache line with another worker's.
class alignas(cache_line) Fiber {
 public:
  using Entry = void (*)(SwitchMessage&);

  /// Stands for the stack that the caller is on, unless it is given another.
  Fiber() noexcept;
  Fiber(const Fiber&) = delete;
  Fiber& operator=(const Fiber&) = delete;

  /// `stack` lies just above `guard_size` bytes of guard.
  void set_stack(std::span<std::byte> stack, std::size_t guard_size) noexcept {
    stack_ = stack;
    guard_size_ = static_cast<std::uint32_t>(guard_size);
  }
  /// Makes the next switch to it call `entry`, which never returns, `skew` bytes below the top.
  void start(Entry entry, std::size_t skew) noexcept;
  /// Forgets a suspended fiber, whose frames must own nothing. It can be started again.
  void discard() noexcept;

  /// Suspends this fiber, which is running. Returns what it is next resumed with.
  [[gnu::always_inline]] SwitchMessage& switch_to(Fiber& target, SwitchMessage& message) noexcept {
    SwitchMessage* received = &jump(target, message);
    if (received->request) [[unlikely]] {
      received = &serve_requests(*received);
    }
    return *received;
  }

  /// Return addresses of a suspended fiber that nobody else may resume meanwhile.
  std::vector<std::uintptr_t> backtrace();
  /// Gives back the pages below the frames of such a fiber.
  void trim() noexcept { trim_below(static_cast<std::byte*>(context_)); }
  void trim_below(const std::byte* lowest_in_use) noexcept;

  std::span<std::byte> stack() const noexcept { return stack_; }
  /// The lowest address that a suspended fiber uses.
  const void* suspended_at() const noexcept { return context_; }
  bool is_in_guard(const void* address) const noexcept {
    const auto below =
        reinterpret_cast<std::uintptr_t>(stack_.data()) - reinterpret_cast<std::uintptr_t>(address);
    return below - 1 < guard_size_;
  }

  // For `StackPool` and `StackTrimmer`.
  StackMapping* mapping = nullptr;
  std::atomic<TaskRecord*> last_task{nullptr};
  std::uint32_t next_trim_pass = 0;

 private:
  friend struct DebugLayout;
  using Transfer = boost::context::detail::transfer_t;

  [[gnu::always_inline]] SwitchMessage& jump(Fiber& target, SwitchMessage& message) noexcept {
    message.from = this;
    if (has_address_sanitizer_) [[unlikely]] {
      return jump_announced(target, message);
    }
    void* const context = target.context_;
#if WEFT_TSAN
    __tsan_switch_to_fiber(target.tsan_fiber_, 0);
#endif
    return arrive(jump_to_context(context, &message));
  }

  [[gnu::always_inline]] static SwitchMessage& arrive(Transfer transfer) noexcept {
    auto& message = *static_cast<SwitchMessage*>(transfer.data);
    message.from->context_ = transfer.fctx;
    return message;
  }

  static SwitchMessage& jump_announced(Fiber& target, SwitchMessage& message) noexcept;
  static void announce_arrival(Fiber& from, void* fake_stack) noexcept;
  SwitchMessage& serve_requests(SwitchMessage& first) noexcept;
  void send_request(SwitchMessage& request) noexcept;

  void* context_ = nullptr;
  std::span<std::byte> stack_;
  std::uint32_t guard_size_ = 0;
  bool has_address_sanitizer_;  // in the program, even if weft was built without
#if WEFT_TSAN
  void* tsan_fiber_ = nullptr;
#endif
};

}  // namespace weft::detail
