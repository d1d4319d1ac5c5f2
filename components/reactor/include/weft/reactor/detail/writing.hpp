#pragma once

#include <weft/reactor/bytes.hpp>
#include <weft/reactor/detail/descriptor_operation.hpp>

#include <span>

namespace weft::reactor::detail {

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
  bool is_short() const noexcept;
  /// True if that was all.
  bool advance(std::size_t count) noexcept;

  io::Bytes head_;
  std::span<const io::Bytes> tail_;
  int batch_result_ = 0;
  Batch batch_ = Batch::none;
  bool whole_;
};

}  // namespace weft::reactor::detail
