#pragma once

// Views of memory for I/O. They convert from any contiguous run of bytes or chars and own nothing,
// so the memory must outlive the operation.

#include <concepts>
#include <cstddef>
#include <iterator>
#include <string_view>
#include <type_traits>

namespace weft::reactor::detail {

template <class R>
concept ByteRange = requires(R& range) {
  std::size(range);
  requires sizeof(*std::data(range)) == 1;
};

}  // namespace weft::reactor::detail

namespace weft::io {

/// Memory to write from.
class Bytes {
 public:
  Bytes() = default;
  Bytes(const void* data, std::size_t size) noexcept
      : data_(static_cast<const std::byte*>(data)), size_(size) {}

  /// All of `range`, except for the terminator of a string literal. Any other array of `const char`
  /// that ends in NUL looks the same, so pass binary data in one with its size.
  template <reactor::detail::ByteRange R>
    requires(!std::same_as<std::remove_cvref_t<R>, Bytes>)
  Bytes(R&& range) noexcept : Bytes(std::data(range), std::size(range)) {
    if constexpr (std::same_as<std::remove_extent_t<std::remove_reference_t<R>>, const char>) {
      if (range[size_ - 1] == '\0') --size_;
    }
  }

  /// A C string, up to its terminator.
  template <class P>
    requires std::same_as<P, const char*> || std::same_as<P, char*>
  Bytes(const P& text) noexcept : Bytes(std::string_view(text)) {}

  const std::byte* data() const noexcept { return data_; }
  std::size_t size() const noexcept { return size_; }
  /// What follows the first `count` bytes, of which there must be as many.
  Bytes after(std::size_t count) const noexcept { return {data_ + count, size_ - count}; }

 private:
  const std::byte* data_ = nullptr;
  std::size_t size_ = 0;
};

/// Memory to read into.
class MutableBytes {
 public:
  MutableBytes() = default;
  MutableBytes(void* data, std::size_t size) noexcept
      : data_(static_cast<std::byte*>(data)), size_(size) {}

  template <reactor::detail::ByteRange R>
    requires(!std::same_as<std::remove_cvref_t<R>, MutableBytes> &&
             std::convertible_to<decltype(std::data(std::declval<R&>())), void*>)
  MutableBytes(R&& range) noexcept : MutableBytes(std::data(range), std::size(range)) {}

  std::byte* data() const noexcept { return data_; }
  std::size_t size() const noexcept { return size_; }
  /// What follows the first `count` bytes, of which there must be as many.
  MutableBytes after(std::size_t count) const noexcept { return {data_ + count, size_ - count}; }

 private:
  std::byte* data_ = nullptr;
  std::size_t size_ = 0;
};

}  // namespace weft::io
