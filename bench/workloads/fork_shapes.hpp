#pragma once

// The fork-join workloads, written once for every library that runs them. `Fork` has
//
//     static void invoke(auto&& first, auto&& second);
//     static void for_each(std::int64_t first, std::int64_t last, auto&& body);
//
// which return when all their calls have. Each function gives the workload's check.

#include <array>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <vector>

#include "compute.hpp"

namespace workloads::forks {

/// `fork-fib`: the Fibonacci number, with no cut-off.
template <class Fork>
std::int64_t fibonacci(std::int64_t n) {
  if (n < 2) return n;
  std::int64_t left = 0;
  std::int64_t right = 0;
  Fork::invoke([&] { left = fibonacci<Fork>(n - 1); }, [&] { right = fibonacci<Fork>(n - 2); });
  return left + right;
}

inline constexpr std::int64_t largest_board = 16;

/// The squares of the next row that the queens so far attack, a bit for each.
struct Attacks {
  std::uint32_t straight = 0;
  std::uint32_t leftward = 0;
  std::uint32_t rightward = 0;
};

template <class Fork>
std::int64_t place_queens(std::int64_t size, std::int64_t row, Attacks attacks) {
  if (row == size) return 1;
  std::array<std::int64_t, largest_board> solutions{};
  Fork::for_each(std::int64_t{0}, size, [&](std::int64_t column) {
    const std::uint32_t square = 1U << column;
    if (((attacks.straight | attacks.leftward | attacks.rightward) & square) != 0) return;
    const Attacks next{attacks.straight | square, (attacks.leftward | square) << 1,
                       (attacks.rightward | square) >> 1};
    solutions[static_cast<std::size_t>(column)] = place_queens<Fork>(size, row + 1, next);
  });
  return std::accumulate(solutions.begin(), solutions.end(), std::int64_t{0});
}

/// `fork-queens`: the solutions on a board of `n` by `n`, by a loop for each row. -1 if too large.
template <class Fork>
std::int64_t queens(std::int64_t n) {
  return n <= largest_board ? place_queens<Fork>(n, 0, {}) : -1;
}

template <class Fork>
std::int64_t compute_each(std::int64_t n, auto steps_of) {
  std::vector<std::uint8_t> done(static_cast<std::size_t>(n));
  Fork::for_each(std::int64_t{0}, n, [&](std::int64_t index) {
    done[static_cast<std::size_t>(index)] +=
        static_cast<std::uint8_t>(compute(index, steps_of(index)));
  });
  return std::accumulate(done.begin(), done.end(), std::int64_t{0});
}

/// `fork-coarse`: `n` iterations of 20 ms.
template <class Fork>
std::int64_t coarse(std::int64_t n) {
  return compute_each<Fork>(n, [](std::int64_t) { return 20'000 * steps_per_microsecond; });
}

/// `fork-uneven`: `n` iterations, of which the last hundredth take 200 µs and the others one step.
template <class Fork>
std::int64_t uneven(std::int64_t n) {
  return compute_each<Fork>(n, [first_heavy = n - n / 100](std::int64_t index) {
    return index < first_heavy ? 1 : 200 * steps_per_microsecond;
  });
}

}  // namespace workloads::forks
