// A handler marks the signal in each slot that wants it, and then rings that slot's bell, a pipe.
//
// Invariants
// - The bell is rung once for each bit set in `pending`, and a bit is cleared for each ring read.
// - A handler uses only atomics and `write`. All else is under `SignalTable::mutex`.
// - A handler counts itself in `handlers` before it reads `wanted`, and a slot that is given up
//   clears `wanted` before it reads `handlers`. So the bell is never closed under a handler.

#include <weft/core/wait.hpp>
#include <weft/reactor/signals.hpp>

#include <algorithm>
#include <bit>
#include <thread>

#include "descriptor.hpp"
#include "locked.hpp"
#include "platform/system.hpp"
#include "signal_mask.hpp"

namespace weft::reactor::detail {

struct SignalSlot {
  std::atomic<std::uint64_t> wanted{0};
  std::atomic<std::uint64_t> pending{0};
  std::atomic<int> handlers{0};
  int bell = -1;
  pid_t process = 0;
  /// The signal taken last, under the pipe's read lock.
  int last_taken = 0;
};

namespace {

constexpr int highest_signal = 64;

constexpr std::uint64_t bit_of(int number) noexcept { return std::uint64_t{1} << (number - 1); }

struct SignalTable {
  std::mutex mutex;
  std::array<SignalSlot, io::Signals::max_listeners> slots;
  std::array<struct sigaction, highest_signal + 1> earlier WEFT_GUARDED_BY(mutex){};
  std::uint64_t handled WEFT_GUARDED_BY(mutex) = 0;
};
constinit SignalTable signal_table;

void on_signal(int number) {
  const int saved_errno = errno;
  for (SignalSlot& slot : signal_table.slots) {
    ++slot.handlers;
    // A forked child shares the bell with its parent. Only the kernel can tell them apart here, as
    // a signal may come before `fork` has run its handlers.
    const std::uint64_t bit = bit_of(number);
    if ((slot.wanted & bit) != 0 && slot.process == ::getpid() &&
        (slot.pending.fetch_or(bit) & bit) == 0) {
      [[maybe_unused]] const auto always_fits = ::write(slot.bell, "", 1);
    }
    --slot.handlers;
  }
  errno = saved_errno;
}

/// Handles just the signals that some slot wants.
Result<void> update_handlers() noexcept WEFT_REQUIRES(signal_table.mutex) {
  std::uint64_t wanted = 0;
  for (const SignalSlot& slot : signal_table.slots) wanted |= slot.wanted;
  struct sigaction ours{};
  ours.sa_handler = on_signal;
  // ThreadSanitizer puts a handler off until the thread's system call returns, so it must return.
  ours.sa_flags = SA_ONSTACK | (WEFT_TSAN ? 0 : SA_RESTART);
  sigemptyset(&ours.sa_mask);
  for (int number = 1; number <= highest_signal; ++number) {
    if (((wanted ^ signal_table.handled) & bit_of(number)) == 0) continue;
    struct sigaction& earlier = signal_table.earlier[static_cast<std::size_t>(number)];
    const int status = (wanted & bit_of(number)) != 0 ? ::sigaction(number, &ours, &earlier)
                                                      : ::sigaction(number, &earlier, nullptr);
    if (status < 0) return failure(last_error());
    signal_table.handled ^= bit_of(number);
  }
  return {};
}

void give_up(SignalSlot& slot) noexcept {
  const Locked held(signal_table.mutex);
  slot.wanted = 0;
  (void)update_handlers();
  while (slot.handlers != 0) std::this_thread::yield();
  ::close(std::exchange(slot.bell, -1));
}

}  // namespace
}  // namespace weft::reactor::detail

namespace weft::io {

using namespace reactor::detail;

Result<Signals> Signals::listen(std::span<const int> numbers) {
  std::uint64_t wanted = 0;
  for (const int number : numbers) {
    if (number < 1 || number > highest_signal || std::ranges::count(fault_signals, number) > 0) {
      return failure(EINVAL);
    }
    wanted |= bit_of(number);
  }
  if (wanted == 0) return failure(EINVAL);
  auto ends = open_pipe();
  if (!ends) return failure(ends.error());
  for (const OwnedFd& end : *ends) {
    if (const Result<void> made = make_non_blocking(end.get()); !made) return failure(made.error());
  }

  Signals signals;
  signals.pipe_ = Descriptor::make(std::move((*ends)[0]), Descriptor::Type::other);
  Locked held(signal_table.mutex);
  const auto slot = std::ranges::find(signal_table.slots, -1, &SignalSlot::bell);
  if (slot == signal_table.slots.end()) return failure(ENOSPC);
  slot->bell = (*ends)[1].release();
  slot->process = ::getpid();
  slot->pending = 0;
  slot->last_taken = 0;
  slot->wanted = wanted;
  signals.slot_ = &*slot;
  const Result<void> installed = update_handlers();
  if (!installed) slot->wanted = 0;
  held.unlock();
  if (!installed) return failure(installed.error());
  return signals;
}

Signals::Signals(Signals&& other) noexcept
    : pipe_(std::move(other.pipe_)), slot_(std::exchange(other.slot_, nullptr)) {}

Signals& Signals::operator=(Signals&& other) noexcept {
  Signals previous(std::move(other));
  std::swap(pipe_, previous.pipe_);
  std::swap(slot_, previous.slot_);
  return *this;
}

Signals::~Signals() {
  if (!slot_) return;
  // The bell's reader stays open until no handler can ring it, or that would raise SIGPIPE.
  give_up(*slot_);
  pipe_->close();
}

Result<int> Signals::wait() { return weft::wait(async_wait()); }

Result<std::size_t> Signals::Wait::attempt(Descriptor& descriptor) {
  std::array<char, 1> ring{};
  const auto rung = descriptor.read_fresh(ring);
  if (!rung) return rung;
  if (*rung == 0 || slot_->pending == 0) return failure(Errc::closed);
  // In turn, so that a flood of one signal cannot hide another.
  const int skipped = std::countr_zero(std::rotr(slot_->pending.load(), slot_->last_taken));
  slot_->last_taken = (slot_->last_taken + skipped) % highest_signal + 1;
  slot_->pending &= ~bit_of(slot_->last_taken);
  return slot_->last_taken;
}

Result<int> Signals::Wait::take(Outcome outcome) noexcept {
  const Result<std::size_t> number = finish(outcome);
  if (!number) return failure(number.error());
  return static_cast<int>(*number);
}

}  // namespace weft::io
