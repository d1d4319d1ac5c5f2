#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

namespace weft::gc::detail {

constexpr std::size_t round_up(std::size_t value, std::size_t step) noexcept {
  return (value + step - 1) / step * step;
}

inline std::uintptr_t address_of(const void* pointer) noexcept {
  return reinterpret_cast<std::uintptr_t>(pointer);
}

/// What `ulimit -v` allows the process, if that is limited.
std::optional<std::size_t> address_space_limit() noexcept;

/// Gives the whole pages in the range back to the system, which may refuse.
void discard_whole_pages(void* begin, std::size_t bytes) noexcept;
/// Zeroes the range, if it can without making it resident.
void zero_lazily(std::byte* begin, std::size_t bytes) noexcept;

/// Address space that becomes zeroed memory from its start, as far as is asked. Under a limit on
/// address space, only that much of it counts.
class Reservation {
 public:
  static constexpr std::size_t huge_page = std::size_t{2} << 20;

  /// Throws `std::bad_alloc`.
  explicit Reservation(std::size_t bytes, std::size_t alignment = huge_page);
  Reservation(const Reservation&) = delete;
  Reservation& operator=(const Reservation&) = delete;
  ~Reservation();

  template <class T>
  T* as() const noexcept {
    return reinterpret_cast<T*>(begin_);
  }
  std::size_t size() const noexcept { return size_; }

  /// Makes the first `bytes` usable. False if the system refuses.
  [[nodiscard]] bool extend_to(std::size_t bytes) noexcept;
  void discard(std::size_t offset, std::size_t bytes) noexcept {
    discard_whole_pages(begin_ + offset, bytes);
  }

 private:
  std::byte* begin_ = nullptr;
  std::size_t size_;
  std::size_t usable_ = 0;
  bool is_distant_ = false;
};

}  // namespace weft::gc::detail
