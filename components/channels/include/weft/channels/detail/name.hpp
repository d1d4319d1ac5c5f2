#pragma once

#include <string>
#include <string_view>

namespace weft::detail {

/// What the user calls a lock or channel. One word, as most have no name.
class Name {
 public:
  constexpr Name() noexcept = default;
  explicit Name(std::string_view text) : text_(text.empty() ? nullptr : new std::string(text)) {}
  Name(const Name&) = delete;
  Name& operator=(const Name&) = delete;
  ~Name() { delete text_; }

  bool empty() const noexcept { return text_ == nullptr; }
  std::string_view view() const noexcept { return text_ ? *text_ : std::string_view(); }
  /// For a message: `Mutex "accounts"`, or `an unnamed Mutex`.
  std::string with_type(std::string_view type) const;

 private:
  const std::string* text_ = nullptr;  // owned; unique_ptr is not constexpr in g++ 12
};

}  // namespace weft::detail
