#include "roots/root_set.hpp"

namespace weft::gc::detail {

void RootSet::prepare(SlotCursors& cursors, Strength strength) {
  SlotCursor& cursor = cursors[strength];
  while (!cursor.advance()) {
    const std::lock_guard held(mutex);
    cursor.move_to(&tables_[strength].find_room());
  }
}

void RootSet::release(SlotCursors& cursors) noexcept {
  const std::lock_guard held(mutex);
  for (SlotCursor& cursor : cursors) cursor.move_to(nullptr);
}

Slot* RootSet::add_shared(const void* object, Strength strength) {
  const std::lock_guard held(mutex);
  prepare(shared_cursors_, strength);
  return shared_cursors_[strength].fill(object);
}

void RootSet::add(RootSource& source) {
  const std::lock_guard held(mutex);
  sources_.push_back(&source);
  source.position_ = sources_.size() - 1;
  source.set_ = this;
}

void RootSet::remove(RootSource& source) noexcept {
  const std::lock_guard held(mutex);
  sources_.back()->position_ = source.position_;
  sources_[source.position_] = sources_.back();
  sources_.pop_back();
}

void RootSet::drop_all() noexcept {
  const std::lock_guard held(mutex);
  SlotTable::expire_if(tables_[strong].blocks(), [](const void*) { return true; });
  for (RootSource* source : sources_) source->set_ = nullptr;
  sources_.clear();
}

}  // namespace weft::gc::detail
