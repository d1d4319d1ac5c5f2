#pragma once

#include <cstddef>

#include "platform/memory.hpp"

namespace weft::gc::detail {

inline bool is_poisoning() noexcept { return find_poisoning().poison != nullptr; }

inline void poison(const void* begin, std::size_t bytes) noexcept {
  if (const auto function = find_poisoning().poison) function(begin, bytes);
}

inline void unpoison(const void* begin, std::size_t bytes) noexcept {
  if (const auto function = find_poisoning().unpoison) function(begin, bytes);
}

}  // namespace weft::gc::detail
