#pragma once

#include <weft/reactor/detail/descriptor_operation.hpp>

#include <csignal>
#include <initializer_list>
#include <span>

namespace weft::reactor::detail {
struct SignalSlot;
}

namespace weft::io {

/// Catches signals for as long as it lives, on any thread that does not block them. Each `Signals`
/// hears of each signal; repeats that it has not taken yet count as one. When the last one for a
/// signal goes, the earlier handler is back. Waiting is thread-safe.
class Signals {
 public:
  class Wait;

  static constexpr std::size_t max_listeners = 64;

  /// Errors: `EINVAL` for no signal, an unknown one, one that cannot be caught, or a fault such as
  /// `SIGSEGV`; `ENOSPC` past `max_listeners` in the process.
  [[nodiscard]] static Result<Signals> listen(std::span<const int> numbers);
  [[nodiscard]] static Result<Signals> listen(std::initializer_list<int> numbers) {
    return listen(std::span(numbers.begin(), numbers.size()));
  }

  Signals(Signals&& other) noexcept;
  Signals& operator=(Signals&& other) noexcept;
  ~Signals();

  /// The number of the next signal. Errors: `Errc::cancelled`, `Errc::timed_out`.
  [[nodiscard]] Result<int> wait();
  Wait async_wait() noexcept;

 private:
  Signals() = default;

  reactor::detail::DescriptorPtr pipe_;
  reactor::detail::SignalSlot* slot_ = nullptr;
};

class [[nodiscard]] Signals::Wait final : public reactor::detail::DescriptorOperation {
 public:
  Result<int> take(Outcome outcome) noexcept;

 private:
  friend Signals;
  Wait(reactor::detail::DescriptorPtr descriptor, reactor::detail::SignalSlot* slot) noexcept
      : DescriptorOperation(std::move(descriptor), reactor::detail::Direction::read, "signal on"),
        slot_(slot) {}

  Result<std::size_t> attempt(reactor::detail::Descriptor& descriptor) override;

  reactor::detail::SignalSlot* slot_;
};

inline Signals::Wait Signals::async_wait() noexcept { return {pipe_, slot_}; }

}  // namespace weft::io
