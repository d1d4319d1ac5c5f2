#pragma once

// A block is memory that counts only once something points into it: an allocation, or a parked
// fiber's stack. All other memory is a root, unless it is skipped. So whatever is not understood
// can only keep tasks alive.

#include <memory_resource>
#include <optional>
#include <vector>

#include "address_space.hpp"

namespace weft::detail {

struct Block : MemoryRange {
  std::size_t index = 0;
};

class Blocks {
 public:
  explicit Blocks(Pause& pause) : runs_(&pause), is_marked_(&pause) {}

  /// `range` is cut into blocks of `size`. Free memory is one block that is marked from the start.
  void add(MemoryRange range, std::size_t size, bool is_free = false);
  /// For taking back what was added since.
  std::size_t checkpoint() const noexcept { return runs_.size(); }
  void roll_back(std::size_t checkpoint) { runs_.resize(checkpoint); }
  /// Ends the adding. Ranges that overlap become roots.
  void seal();

  std::optional<Block> find(Word address) const noexcept;
  bool is_marked(const Block& block) const noexcept { return is_marked_[block.index]; }
  void mark(const Block& block) noexcept { is_marked_[block.index] = true; }
  void for_each_range(auto visit) const {
    for (const Run& run : runs_) visit(static_cast<const MemoryRange&>(run));
  }

 private:
  struct Run : MemoryRange {
    std::size_t block_size = 0;
    std::size_t first_index = 0;
    bool is_free = false;
  };

  std::pmr::vector<Run> runs_;
  std::pmr::vector<bool> is_marked_;
};

/// A set of addresses.
class Ranges {
 public:
  explicit Ranges(Pause& pause) : ranges_(&pause) {}

  void add(MemoryRange range);
  /// Comes between adding and asking.
  void seal();

  /// Visits the parts of `whole` that are outside the set.
  void for_each_gap(MemoryRange whole, auto visit) const {
    auto next = std::ranges::upper_bound(ranges_, whole.begin, {}, &MemoryRange::end);
    for (; next != ranges_.end() && next->begin < whole.end; ++next) {
      if (whole.begin < next->begin) visit(MemoryRange{whole.begin, next->begin});
      whole.begin = next->end;
    }
    if (whole.begin < whole.end) visit(whole);
  }

 private:
  std::pmr::vector<MemoryRange> ranges_;
};

/// What is known of the stopped process.
struct MemoryMap {
  explicit MemoryMap(Pause& its_pause)
      : pause(its_pause), space(pause), blocks(pause), skipped(pause) {}

  Pause& pause;
  AddressSpace space;
  Blocks blocks;
  Ranges skipped;
};

}  // namespace weft::detail
