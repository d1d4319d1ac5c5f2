#pragma once

#include <weft/reactor/bytes.hpp>
#include <weft/reactor/detail/descriptor_operation.hpp>

#include <span>

namespace weft::reactor::detail {

class Reactor;

/// A send that is left to the reactor's next batch. The writer's wait is claimed, so this stays put
/// and keeps the descriptor alive until the batch wakes it.
struct DeferredSend {
  Descriptor* descriptor = nullptr;
  const Reactor* reactor = nullptr;
  io::Bytes bytes;
  Ticket claimed;
  /// A count, or minus an `errno`.
  int result = 0;
};

/// Writes `head` and then `tail`: as far as one system call gets, unless it is `whole`.
class Writing : public DescriptorOperation {
 public:
  Writing(DescriptorPtr descriptor, io::Bytes head, std::span<const io::Bytes> tail,
          bool whole) noexcept
      : DescriptorOperation(std::move(descriptor), Direction::write, "write"),
        head_(head),
        tail_(tail),
        whole_(whole) {}

  /// On a busy reactor, a short reply shares one system call with those of other tasks.
  bool try_alone();
  bool try_complete() final;
  bool enlist(Ticket ticket) noexcept final;

 protected:
  Writing(Writing&&) = default;
  Writing& operator=(Writing&&) = default;
  ~Writing() = default;

  std::size_t written_ = 0;

 private:
  enum class Batch : std::uint8_t { none, wanted, joined };

  Result<std::size_t> attempt(Descriptor& descriptor) final;
  /// Sets `send_.bytes`. False if they are not worth a place in a batch.
  bool gather();
  /// True if that was all.
  bool advance(std::size_t count) noexcept;

  io::Bytes head_;
  std::span<const io::Bytes> tail_;
  DeferredSend send_;
  std::unique_ptr<std::byte[]> joined_pieces_;
  Batch batch_ = Batch::none;
  bool whole_;
};

}  // namespace weft::reactor::detail
