#pragma once

#include <weft/reactor/bytes.hpp>
#include <weft/reactor/detail/descriptor_operation.hpp>

namespace weft::reactor::detail {

/// What the reads of a stream share.
class Reading : public DescriptorOperation {
 public:
  /// With no other arm, a busy reactor may fill the buffer, in one system call with other tasks'.
  bool try_alone();
  bool try_complete() final;

 protected:
  /// `buffer` is empty unless one receive into it can be all that the read has to do.
  Reading(DescriptorPtr descriptor, io::MutableBytes buffer, bool needs_all) noexcept
      : DescriptorOperation(std::move(descriptor), Direction::read, "read"), buffer_(buffer) {
    waiter_.needs_all = needs_all;
  }
  Reading(Reading&&) = default;
  Reading& operator=(Reading&&) = default;
  ~Reading() = default;

  /// As `Descriptor::read_fresh`, but it saves a call that is almost sure to give `EAGAIN`.
  Result<std::size_t> read_fresh(Descriptor& descriptor, io::MutableBytes buffer) const noexcept;
  /// Reads ahead until there are `wanted` bytes, and then says true; false at the stream's end.
  Result<bool> read_ahead(Descriptor& descriptor, std::size_t wanted);

  io::MutableBytes buffer_;
};

}  // namespace weft::reactor::detail
