#include <weft/gc/scratch.hpp>

#include <algorithm>
#include <cstring>
#include <stdexcept>

#include "finalizers.hpp"
#include "poison.hpp"
#include "reservation.hpp"

namespace weft::gc {

Scratch::Scratch(Heap& heap)
    : heap_(heap),
      source_(new RootSource(heap, [this](Tracer& visit) { trace_objects(visit); }, this)) {}

Scratch::~Scratch() {
  source_.reset();  // first, so that any thread may do this
  destroy_objects();
}

void* Scratch::allocate(detail::TypeInfo& type, std::size_t bytes, Move move) {
  // AddressSanitizer's shadow has a grain of 8 bytes.
  const std::size_t alignment = std::max<std::size_t>(type.alignment, 8);
  const auto padding = [&] { return (0 - detail::address_of(next_)) & (alignment - 1); };
  if (padding() + bytes > room_) add_block(alignment + bytes);
  const std::size_t taken = padding() + bytes;
  std::byte* address = next_ + padding();
  objects_.push_back({address, bytes, &type, move});
  next_ += taken;
  room_ -= taken;
  allocated_bytes_ += bytes;
  detail::unpoison(address, bytes);
  return std::memset(address, 0, bytes);
}

void Scratch::add_block(std::size_t least) {
  // Doubling keeps the blocks few enough to search one by one.
  constexpr std::size_t first_size = 4096;
  const std::size_t size = std::max(least, blocks_.empty() ? first_size : 2 * blocks_.back().size);
  blocks_.push_back({std::make_unique_for_overwrite<std::byte[]>(size), size, objects_.size()});
  next_ = blocks_.back().memory.get();
  room_ = size;
  detail::poison(next_, size);
}

const Scratch::Block* Scratch::block_of(const void* address) const noexcept {
  const auto found = std::find_if(blocks_.rbegin(), blocks_.rend(), [&](const Block& block) {
    return detail::address_of(address) - detail::address_of(block.memory.get()) < block.size;
  });
  return found == blocks_.rend() ? nullptr : &*found;
}

bool Scratch::contains(const void* address) const noexcept { return block_of(address) != nullptr; }

void Scratch::trace_objects(Tracer& visit) {
  for (const Object& object : objects_) {
    if (object.type && object.type->trace) object.type->trace(object.address, visit);
  }
}

void Scratch::require_idle() const {
  if (busy_ == 0) return;
  throw std::logic_error(
      "weft: a gc::Scratch cannot be reset from a constructor or destructor that it is running");
}

void Scratch::destroy_objects() noexcept {
  ++busy_;
  while (!objects_.empty()) {
    // Out of the list first: the destructor may reach a safepoint.
    const Object object = objects_.back();
    objects_.pop_back();
    if (object.type && object.type->destroy) detail::finalize(*object.type, object.address);
  }
  --busy_;
}

void Scratch::reset() {
  constexpr std::size_t most_kept = std::size_t{1} << 20;
  require_idle();
  destroy_objects();
  allocated_bytes_ = 0;
  while (!blocks_.empty() && blocks_.back().size > most_kept) blocks_.pop_back();
  if (objects_.capacity() * sizeof(Object) > 4 * most_kept) objects_.shrink_to_fit();
  if (blocks_.empty()) {
    next_ = nullptr;
    room_ = 0;
    return;
  }
  blocks_.erase(blocks_.begin(), blocks_.end() - 1);
  Block& kept = blocks_.front();
  kept.first_object = 0;
  next_ = kept.memory.get();
  room_ = kept.size;
  detail::poison(next_, room_);
}

}  // namespace weft::gc
