#pragma once

// Every operation of this component is woken with `Outcome::retry` and finishes in `try_complete`.
// So a losing arm has consumed nothing, and one operation can wrap another.

#include <weft/core/wait_list.hpp>
#include <weft/reactor/bytes.hpp>
#include <weft/reactor/detail/coverage.hpp>
#include <weft/reactor/detail/in_flight.hpp>
#include <weft/reactor/detail/stepping.hpp>

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>

namespace weft::reactor::detail {

class Descriptor;
using DescriptorPtr = std::shared_ptr<Descriptor>;

enum class Direction : std::uint8_t { read, write };

/// An operation's place among those who wait on a descriptor.
struct DescriptorWaiter : WaitNode {
  /// Where a batch may receive for it, having claimed the ticket; empty if it may not.
  io::MutableBytes room;
  /// What that gave, if it ends the operation: a count, or minus an `errno`.
  std::optional<int> received;
  /// Less than all of `room` does not end it.
  bool needs_all = false;
  /// The wait has no other arm, and parks unless the operation completes.
  bool is_alone = false;
};

/// A non-blocking call on a descriptor, repeated whenever its reactor says that it may succeed.
class DescriptorOperation : public Operation {
 public:
  bool try_complete() override;
  bool enlist(Ticket ticket) noexcept override;
  void withdraw() noexcept override;
  WaitTarget describe() const override;

 protected:
  /// A null descriptor counts as closed.
  DescriptorOperation(DescriptorPtr descriptor, Direction direction, const char* verb) noexcept
      : descriptor_(std::move(descriptor)), direction_(direction), verb_(verb) {}
  DescriptorOperation(DescriptorOperation&&) = default;
  DescriptorOperation& operator=(DescriptorOperation&&) = default;
  ~DescriptorOperation() = default;

  /// One go, with this direction of the descriptor locked: a count, an error, or `EAGAIN` to wait.
  /// One that stops early begins `pause_`, and gives `EAGAIN`.
  virtual Result<std::size_t> attempt(Descriptor& descriptor) = 0;
  /// How many bytes read ahead would make another go worthwhile.
  virtual std::size_t bytes_wanted() const noexcept { return 1; }

  /// What the last go gave, or the interruption. The operation can then be waited for again.
  Result<std::size_t> finish(Outcome outcome) noexcept;
  Result<void> finish_without_count(Outcome outcome) noexcept;

  DescriptorPtr descriptor_;
  InFlight in_flight_;
  Result<std::size_t> result_{0};
  DescriptorWaiter waiter_;
  StepPause pause_;
  /// For an operation that may be able to go on without any event.
  Coverage coverage_ = Coverage::full;

 private:
  Direction direction_;
  bool cannot_wait_ = false;  // `result_` says why
  std::uint8_t looks_ = 0;    // how often this wait has enlisted
  const char* verb_;
};

}  // namespace weft::reactor::detail
