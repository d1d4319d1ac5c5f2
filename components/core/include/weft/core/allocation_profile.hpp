#pragma once

// Where collected objects are allocated, by sampling. Thread-safe.

#include <weft/core/task_snapshot.hpp>

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <vector>

namespace weft {

/// The allocations of one type from one stack, by like tasks.
struct AllocationSite {
  std::uint64_t heap = 0;  ///< `HeapSnapshot::id`.
  std::string type{};
  /// Return addresses, innermost first, as in `TaskSnapshot::stack`. At most 64, of which the first
  /// few are inside `weft::gc`.
  std::vector<std::uintptr_t> stack{};
  std::uint64_t samples = 0;
  /// Estimates of all that was allocated there.
  std::uint64_t objects = 0;
  std::uint64_t bytes = 0;
  /// As in a `CpuGroup`; empty for a plain thread.
  std::string task_name{};
  SourceSite spawn_site{};
};

/// Samples the allocations of every heap for as long as it lives; without one nothing is sampled.
/// A sample takes some microseconds. Profiles may overlap, and then sample at the finest rate.
class [[nodiscard]] AllocationProfile {
 public:
  /// Takes about one sample in `bytes_per_sample`. Throws `std::invalid_argument` for zero.
  explicit AllocationProfile(std::size_t bytes_per_sample = std::size_t{256} << 10);
  AllocationProfile(const AllocationProfile&) = delete;
  AllocationProfile& operator=(const AllocationProfile&) = delete;
  ~AllocationProfile();

  /// So far, most bytes first. After 65,536 sites, new ones are counted by type, with no stack.
  std::vector<AllocationSite> sites() const;

  struct State;

 private:
  std::unique_ptr<State> state_;
};

namespace detail {

/// Zero unless there is a profile.
std::size_t bytes_per_allocation_sample() noexcept;

/// Adds the caller's stack to each profile, for an object of `size` that stands for `bytes`.
void sample_allocation(std::uint64_t heap, std::string type, std::size_t size, std::size_t bytes);

}  // namespace detail
}  // namespace weft
