#include <weft/gc/scratch.hpp>

#include <algorithm>
#include <cstring>
#include <stdexcept>

#include "space/poison.hpp"
#include "space/reservation.hpp"
#include "sweep/finalizers.hpp"

namespace weft::gc {

Scratch::Scratch(Heap& heap)
    : heap_(heap),
      is_poisoning_(detail::is_poisoning()),
      source_(new RootSource(heap, [this](Tracer& visit) { trace_objects(visit); }, this)) {}

Scratch::~Scratch() {
  source_.reset();  // first, so that any thread may do this
  destroy_objects();
}

void Scratch::prepare(std::size_t bytes, std::size_t alignment) {
  const auto padding = [&] { return -detail::address_of(next_) % alignment; };
  if (padding() + bytes > room()) {
    // Doubling keeps the blocks few enough to search one by one.
    constexpr std::size_t first_size = 4096;
    const std::size_t size =
        std::max(alignment + bytes, blocks_.empty() ? first_size : 2 * blocks_.back().size);
    blocks_.push_back({std::make_unique<std::byte[]>(size), size, objects_.size()});
    next_ = blocks_.back().memory.get();
    end_ = next_ + size;
    detail::poison(next_, size);
  }
  detail::unpoison(next_ + padding(), bytes);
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
    if (object.type && object.type->trace) object.type->trace(object.address, visit, *object.type);
  }
}

void Scratch::require_idle() const {
  if (busy_ == 0) return;
  throw std::logic_error(
      "weft: a gc::Scratch cannot be reset from a constructor or destructor that it is running");
}

void Scratch::destroy_objects() noexcept {
  if (!has_destructors_) return objects_.clear();
  ++busy_;
  while (!objects_.empty()) {
    // Out of the list first: the destructor may reach a safepoint.
    const Object object = objects_.back();
    objects_.pop_back();
    if (object.type && object.type->destroy) detail::finalize(*object.type, object.address);
  }
  has_destructors_ = false;
  --busy_;
}

void Scratch::reset() {
  constexpr std::size_t most_kept = std::size_t{1} << 20;
  require_idle();
  destroy_objects();
  allocated_bytes_ = 0;
  std::size_t untouched = room();
  for (; !blocks_.empty() && blocks_.back().size > most_kept; untouched = 0) blocks_.pop_back();
  if (objects_.capacity() * sizeof(Object) > 4 * most_kept) objects_.shrink_to_fit();
  next_ = end_ = nullptr;
  if (blocks_.empty()) return;

  blocks_.erase(blocks_.begin(), blocks_.end() - 1);
  Block& kept = blocks_.front();
  kept.first_object = 0;
  next_ = kept.memory.get();
  end_ = next_ + kept.size;
  detail::unpoison(next_, kept.size);
  std::memset(next_, 0, kept.size - untouched);
  detail::poison(next_, kept.size);
}

}  // namespace weft::gc
