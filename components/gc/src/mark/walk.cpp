#include "mark/walk.hpp"

namespace weft::gc::detail {
namespace {

std::size_t cell_index(const Storage& storage, const Object& object) noexcept {
  return static_cast<std::size_t>(object.mark.address() - storage.chunks.map().marks);
}

}  // namespace

Walk::Walk(const Storage& objects, RootSet& root_set, bool is_inspecting)
    : CollectorsTracer(is_inspecting),
      storage(objects),
      roots(root_set),
      reached_cells_(objects.chunks.used_map().count * marks_per_chunk) {}

void Walk::run() {
  for (SlotBlock* block : roots.table(strong).blocks()) {
    block->for_each([this](const Slot&, const void* object) { divert(object, nullptr); });
  }
  for (const RootSource* source : roots.sources()) {
    root_ = RootSet::scratch_of(*source) ? RootKind::scratch : RootKind::source;
    RootSet::trace(*source, *this);
  }
  for (std::size_t step = 0; step < steps_.size(); ++step) {
    set_holder(step);
    trace_holder(holder_);
    if (waiting_by_key_.empty()) continue;
    while (const auto waiting = waiting_by_key_.extract(steps_[step].object)) {
      trace_value(waiting.mapped());
    }
  }
}

void Walk::set_holder(std::size_t step) {
  holder_step_ = step;
  holder_ = storage.find(steps_[step].object);
  root_ = steps_[step].root;
}

bool Walk::follows(const void* /*pointer*/, const Object& /*target*/) { return true; }

void Walk::trace_holder(const Object& holder) {
  if (holder.type->trace) holder.type->trace(holder.address, *this, *holder.type);
}

bool Walk::has_reached(const Object& object) const noexcept {
  return object.large ? reached_large_.contains(object.address)
                      : reached_cells_[cell_index(storage, object)];
}

void* Walk::divert(const void* pointer, const void* /*field*/) {
  if (!pointer) return nullptr;
  const Object target = storage.find(pointer);
  if (!follows(pointer, target) || !target || has_reached(target)) return nullptr;
  if (target.large) {
    reached_large_.insert(target.address);
  } else {
    reached_cells_[cell_index(storage, target)] = true;
  }
  const std::size_t before = holder_ ? holder_step_ : steps_.size();
  Step& step = steps_.emplace_back();
  step.object = target.address;
  step.holder = before;
  step.root = root_;
  return nullptr;
}

void Walk::meet(EphemeronCore& ephemeron) {
  const Object key = storage.find(ephemeron.key_address());
  if (!key || has_reached(key)) return trace_value({&ephemeron, holder_step_});
  ephemerons_.insert(holder_.address);
  waiting_by_key_.emplace(key.address, Met{&ephemeron, holder_step_});
}

void Walk::trace_value(const Met& met) {
  if (met.step != no_holder) set_holder(met.step);
  is_in_ephemeron_ = true;
  met.ephemeron->trace_value(*this);
  is_in_ephemeron_ = false;
}

}  // namespace weft::gc::detail
