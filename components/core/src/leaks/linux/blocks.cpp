#include "blocks.hpp"

namespace weft::detail {

void Blocks::add(MemoryRange range, std::size_t size, bool is_free) {
  if (range.begin >= range.end || size == 0) return;
  if (!runs_.empty() && !is_free) {
    Run& last = runs_.back();
    if (last.end == range.begin && last.block_size == size && !last.is_free &&
        last.size() % size == 0) {
      last.end = range.end;
      return;
    }
  }
  runs_.push_back({range, size, 0, is_free});
}

void Blocks::seal() {
  std::ranges::sort(runs_, {}, &Run::begin);
  std::size_t kept = 0;
  Word reached = 0;
  for (std::size_t index = 0; index < runs_.size(); ++index) {
    const Run run = runs_[index];
    const bool overlaps =
        run.begin < reached || (index + 1 < runs_.size() && runs_[index + 1].begin < run.end);
    reached = std::max(reached, run.end);
    if (!overlaps) runs_[kept++] = run;
  }
  runs_.resize(kept);
  std::size_t count = 0;
  for (Run& run : runs_) {
    run.first_index = count;
    count += (run.size() + run.block_size - 1) / run.block_size;
  }
  is_marked_.resize(count);
  for (const Run& run : runs_) is_marked_[run.first_index] = run.is_free;
}

std::optional<Block> Blocks::find(Word address) const noexcept {
  if (runs_.empty() || address < runs_.front().begin) return std::nullopt;
  const auto run = std::ranges::upper_bound(runs_, address, {}, &Run::end);
  if (run == runs_.end() || address < run->begin) return std::nullopt;
  const std::size_t place = (address - run->begin) / run->block_size;
  const Word begin = run->begin + place * run->block_size;
  return Block{{begin, std::min(run->end, begin + run->block_size)}, run->first_index + place};
}

void Ranges::add(MemoryRange range) {
  if (range.begin >= range.end) return;
  if (!ranges_.empty() && ranges_.back().end == range.begin) {
    ranges_.back().end = range.end;
  } else {
    ranges_.push_back(range);
  }
}

void Ranges::seal() {
  std::ranges::sort(ranges_, {}, &MemoryRange::begin);
  std::size_t kept = 0;
  for (const MemoryRange range : ranges_) {
    if (kept > 0 && range.begin <= ranges_[kept - 1].end) {
      ranges_[kept - 1].end = std::max(ranges_[kept - 1].end, range.end);
    } else {
      ranges_[kept++] = range;
    }
  }
  ranges_.resize(kept);
}

}  // namespace weft::detail
