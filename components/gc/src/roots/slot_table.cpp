#include "roots/slot_table.hpp"

#include <algorithm>
#include <memory>
#include <mutex>

#include "platform/locked.hpp"
#include "space/reservation.hpp"

namespace weft::gc::detail {
namespace {

bool is_taken(const Slot& slot) noexcept { return slot.load(std::memory_order_acquire) != nullptr; }

void delete_unused(std::vector<SlotBlock*>& blocks) noexcept {
  std::erase_if(blocks, [](SlotBlock* block) {
    if (block->has_cursor || !block->is_unused()) return false;
    delete block;
    return true;
  });
}

struct Orphans {
  std::mutex mutex;
  std::vector<SlotBlock*> blocks WEFT_GUARDED_BY(mutex);
};

Orphans& orphans() {
  static auto* const all = new Orphans;  // never destroyed: a static root may need its block
  return *all;
}

}  // namespace

static_assert(sizeof(SlotBlock) == slot_block_size);

const SlotBlock& SlotBlock::of(const Slot& slot) noexcept {
  return *reinterpret_cast<const SlotBlock*>(address_of(&slot) / slot_block_size * slot_block_size);
}

std::size_t SlotBlock::count_used() const noexcept {
  return static_cast<std::size_t>(std::count_if(slots.begin(), slots.end() - 1, is_taken));
}

bool SlotBlock::is_unused() const noexcept {
  return std::none_of(slots.begin(), slots.end() - 1, is_taken);
}

bool SlotCursor::advance() noexcept {
  if (!block_) return false;
  while (!is_ready()) {
    if (next_ != &block_->slots.back()) {
      ++next_;
      ++skipped_;
    } else if (skipped_ <= SlotBlock::capacity / 2) {
      next_ = block_->slots.data();
      skipped_ = 0;
    } else {
      return false;
    }
  }
  return true;
}

void SlotCursor::move_to(SlotBlock* block) noexcept {
  if (block_) block_->has_cursor = false;
  if (block) block->has_cursor = true;
  block_ = block;
  next_ = block ? block->slots.data() : &never_free;
  skipped_ = 0;
}

SlotTable::~SlotTable() {
  expire_if(blocks_, [](const void*) { return true; });
  auto& [mutex, left] = orphans();
  const Locked held(mutex);
  left.insert(left.end(), blocks_.begin(), blocks_.end());
  delete_unused(left);
}

SlotBlock& SlotTable::find_room() {
  SlotBlock& block = find_or_add();
  if (!block.is_touched) touched_.push_back(&block);
  block.is_touched = true;
  return block;
}

SlotBlock& SlotTable::find_or_add() {
  if (roomy_.empty() && blocks_.size() >= next_survey_) {
    for (SlotBlock* block : blocks_) {
      if (!block->has_cursor && block->count_used() <= SlotBlock::capacity / 2) {
        roomy_.push_back(block);
      }
    }
    // So that a survey costs a constant amount for each block that is handed out.
    next_survey_ = 2 * (blocks_.size() - roomy_.size());
  }
  if (!roomy_.empty()) {
    SlotBlock& block = *roomy_.back();
    roomy_.pop_back();
    return block;
  }
  auto block = std::make_unique<SlotBlock>();
  block->owner = &owner_;
  block->slots.back().store(&tombstone, std::memory_order_relaxed);
  blocks_.push_back(block.get());
  return *block.release();
}

void SlotTable::forget_touched() noexcept {
  std::erase_if(touched_, [](SlotBlock* block) {
    block->is_touched = block->has_cursor;
    return !block->is_touched;
  });
}

void SlotTable::free_unused_blocks() noexcept {
  forget_touched();
  delete_unused(blocks_);
  roomy_.clear();
  next_survey_ = 0;
}

}  // namespace weft::gc::detail
