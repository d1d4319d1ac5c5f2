#pragma once

#include <weft/core/detail/thread_state.hpp>

#include <array>
#include <cstdint>
#include <numeric>
#include <utility>
#include <vector>

namespace weft::detail {

/// Gives the numbers below `count` in a random order, and shuffles only as far as it is asked.
class Shuffle {
 public:
  static constexpr std::uint32_t most_without_allocating = 32;

  explicit Shuffle(std::uint32_t count) : left_(count) {
    if (count <= most_without_allocating) [[likely]] {
      return;
    }
    many_.resize(count);
    std::iota(many_.begin(), many_.end(), 0);
    numbers_ = many_.data();
  }
  Shuffle(const Shuffle&) = delete;
  Shuffle& operator=(const Shuffle&) = delete;

  bool is_done() const noexcept { return left_ == 0; }

  /// The same `random` at the start gives the same order.
  std::uint32_t next(std::uint64_t& random) noexcept {
    std::uint16_t& drawn = numbers_[draw_below(left_, random)];
    const std::uint16_t last = numbers_[--left_];
    return std::exchange(drawn, last);
  }

 private:
  static constexpr auto in_order = [] {
    std::array<std::uint16_t, most_without_allocating> numbers{};
    std::iota(numbers.begin(), numbers.end(), 0);
    return numbers;
  }();

  std::array<std::uint16_t, most_without_allocating> few_ = in_order;
  std::vector<std::uint16_t> many_;
  std::uint16_t* numbers_ = few_.data();
  std::uint32_t left_;
};

}  // namespace weft::detail
