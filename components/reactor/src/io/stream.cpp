#include <weft/core/wait.hpp>
#include <weft/reactor/stream.hpp>

#include <limits>

#include "descriptor.hpp"
#include "io/wait_and_count.hpp"

namespace weft::io {
namespace {

using namespace reactor::detail;

constexpr std::size_t longest_in_one_piece = 65536;

std::size_t take_ahead(Descriptor& descriptor, MutableBytes buffer) noexcept {
  const std::size_t count = descriptor.ahead.pop_front(buffer);
  descriptor.ahead.shrink(Descriptor::kept_when_idle);
  return count;
}

}  // namespace

Result<std::size_t> Stream::Read::attempt(Descriptor& descriptor) {
  if (buffer_.size() == 0 || !descriptor.ahead.empty()) return take_ahead(descriptor, buffer_);
  return read_fresh(descriptor, {buffer_.data(), std::min(buffer_.size(), longest_transfer)});
}

Result<std::size_t> Stream::ReadExact::attempt(Descriptor& descriptor) {
  if (descriptor.ahead.empty() && buffer_.size() > 0 && buffer_.size() <= longest_in_one_piece) {
    // It usually comes in one piece, and then needs no copy.
    const auto count = read_fresh(descriptor, buffer_);
    if (!count || *count == buffer_.size()) return count;
    descriptor.ahead.push_back({buffer_.data(), *count});
  }
  const Result<bool> enough = read_ahead(descriptor, buffer_.size());
  if (!enough) return failure(enough.error());
  if (!*enough) return failure(IoErrc::end_of_stream);
  return take_ahead(descriptor, buffer_);
}

Stream::ReadAll::ReadAll(DescriptorPtr descriptor, std::size_t limit) noexcept
    : Reading(std::move(descriptor), {}, true),
      limit_(std::min(limit, std::numeric_limits<std::size_t>::max() - 1)) {}

Result<std::size_t> Stream::ReadAll::attempt(Descriptor& descriptor) {
  const Result<bool> too_much = read_ahead(descriptor, limit_ + 1);
  if (!too_much) return failure(too_much.error());
  if (*too_much) return failure(IoErrc::too_large);
  text_ = descriptor.ahead.view();
  descriptor.ahead = {};
  return text_.size();
}

Result<std::string> Stream::ReadAll::take(Outcome outcome) noexcept {
  if (const auto count = finish(outcome); !count) return failure(count.error());
  return std::move(text_);
}

Result<std::size_t> Stream::read(MutableBytes buffer) { return weft::wait(async_read(buffer)); }

Result<void> Stream::read_exact(MutableBytes buffer) {
  return weft::wait(async_read_exact(buffer));
}

Result<std::string> Stream::read_all(std::size_t limit) {
  return weft::wait(async_read_all(limit));
}

Result<std::size_t> Stream::write(Bytes data) { return weft::wait(async_write(data)); }

Result<std::size_t> Stream::write_vectored(std::span<const Bytes> pieces) {
  return weft::wait(async_write_vectored(pieces));
}

Result<void> Stream::write_all(Bytes data, std::size_t* written) {
  return wait_and_count(async_write_all(data), written);
}

Result<void> Stream::write_all_vectored(std::span<const Bytes> pieces, std::size_t* written) {
  return wait_and_count(async_write_all_vectored(pieces), written);
}

}  // namespace weft::io
