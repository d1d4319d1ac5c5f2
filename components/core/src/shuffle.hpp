#pragma once

#include <array>
#include <cstdint>
#include <numeric>
#include <vector>

namespace weft::detail {

inline constexpr std::uint32_t most_shuffled_in_place = 32;

/// Shuffles `numbers` only as far as it has to.
[[gnu::always_inline]] inline bool visit_shuffled(auto& numbers, std::uint32_t count, auto draw,
                                                  auto visit) {
  for (std::uint32_t left = count; left > 0; --left) {
    auto& drawn = numbers[draw(left)];
    if (!visit(drawn)) return false;
    drawn = numbers[left - 1];
  }
  return true;
}

[[gnu::noinline]] bool visit_many_shuffled(std::uint32_t count, auto draw, auto visit) {
  std::vector<std::uint16_t> numbers(count);
  std::iota(numbers.begin(), numbers.end(), 0);
  return visit_shuffled(numbers, count, draw, visit);
}

/// Calls `visit` with the numbers below `count` in a random order, until it returns false. True if
/// it never did. `draw(bound)` is uniform below `bound`.
[[gnu::always_inline]] inline bool in_random_order(std::uint32_t count, auto draw, auto visit) {
  if (count > most_shuffled_in_place) [[unlikely]] {
    return visit_many_shuffled(count, draw, visit);
  }
  constexpr auto in_order = [] {
    std::array<std::uint8_t, most_shuffled_in_place> numbers{};
    std::iota(numbers.begin(), numbers.end(), 0);
    return numbers;
  }();
  auto numbers = in_order;
  return visit_shuffled(numbers, count, draw, visit);
}

}  // namespace weft::detail
