#pragma once

#include <weft/gc/detail/type_info.hpp>

#include <cstddef>
#include <string_view>

namespace weft::gc {

/// Immutable bytes, in the same allocation as their count, and followed by a zero. Made by
/// `make_string`. Thread-safe. A view does not keep the string alive.
class String {
 public:
  String(const String&) = delete;
  String& operator=(const String&) = delete;

  std::size_t size() const noexcept { return size_; }
  bool empty() const noexcept { return size_ == 0; }
  const char* c_str() const noexcept { return reinterpret_cast<const char*>(this + 1); }
  std::string_view view() const noexcept { return {c_str(), size_}; }
  operator std::string_view() const noexcept { return view(); }

  bool operator==(std::string_view text) const noexcept { return view() == text; }
  bool operator==(const String& other) const noexcept { return view() == other.view(); }

 private:
  friend struct detail::Layout<String>;

  explicit String(std::size_t size) noexcept : size_(size) {}

  std::size_t size_;
};

template <>
struct detail::Layout<String> {
  static constexpr bool is_variable_size = true;
  static constexpr bool has_destructor = false;
  static constexpr bool is_all_numbers = true;
  static constexpr References references{};

  static std::size_t size_for(std::size_t count) {
    return size_with_elements(sizeof(String) + 1, count, 1);
  }

  static String* build(void* memory, std::string_view text) noexcept {
    char* const bytes = static_cast<char*>(memory) + sizeof(String);
    bytes[text.copy(bytes, text.size())] = 0;
    return ::new (memory) String(text.size());
  }

  static void move(void* from, void* to) noexcept { build(to, *static_cast<String*>(from)); }
};

}  // namespace weft::gc
