#pragma once

#include <weft/core/task_snapshot.hpp>

#include <cstdint>
#include <optional>
#include <vector>

namespace weft::detail {

/// The tasks that a scan may find leaked, and which of them wait for which. Each is taken for
/// leaked until it is cleared. It holds no address, and after its constructor allocates nothing.
class Suspects {
 public:
  using Index = std::uint32_t;

  /// Looks at the tasks twice. The blockers that the second look reads stay true for as long as
  /// they remain in the waits of the first, which the scan must check. A task that sleeps for ever
  /// does so on purpose, and is a suspect only on request.
  explicit Suspects(bool with_sleepers);

  Index size() const noexcept { return static_cast<Index>(suspects_.size()); }
  /// In order of id.
  TaskId id(Index suspect) const noexcept { return suspects_[suspect].id; }
  std::uint32_t wait_sequence(Index suspect) const noexcept { return suspects_[suspect].sequence; }
  std::optional<Index> find(TaskId id) const noexcept;
  bool is_cleared(Index suspect) const noexcept { return suspects_[suspect].is_cleared; }
  /// Whether reaching this arm's ticket is of no use, as only its blockers can finish it.
  bool needs_blockers(Index suspect, std::uint32_t arm) const noexcept;

  /// It may run again.
  void clear(Index suspect) noexcept;
  /// Gives each cleared task once, and clears those that waited for nothing else.
  std::optional<Index> next_cleared() noexcept;

 private:
  struct Suspect {
    TaskId id;
    std::uint32_t sequence;
    std::uint32_t arm_count;
    std::size_t first_arm;
    bool is_cleared = false;
  };
  struct Arm {
    Index owner;
    bool needs_blockers;
    std::size_t stuck_blockers = 0;
  };
  using Hold = std::pair<Index, std::size_t>;  // a blocker, and an arm that it holds up

  std::vector<Suspect> suspects_;
  std::vector<Arm> arms_;
  std::vector<Hold> holds_;
  std::vector<Index> newly_cleared_;
};

}  // namespace weft::detail
