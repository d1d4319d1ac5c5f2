// `Scratch::checkpoint`. All that can fail or collect comes before the first change: find the
// survivors; allocate a zeroed place for each; only then move them and redirect pointers. No place
// is traced while the others are allocated, as a `trace` need not be able to read zero bytes.

#include <weft/gc/scratch.hpp>

#include <algorithm>
#include <span>
#include <stdexcept>

#include "space/reservation.hpp"

namespace weft::gc {

class detail::Evacuation final : public CollectorsTracer {
 public:
  explicit Evacuation(Scratch& scratch) : scratch_(scratch), places_(scratch.objects_.size()) {}

  void find(const std::function<void(Tracer&)>& survivors) {
    phase_ = Phase::at_survivors;
    survivors(*this);
    phase_ = Phase::finding;
    for (std::size_t done = 0; done < found_.size(); ++done) {
      const Scratch::Object& object = scratch_.objects_[found_[done]];
      if (object.type->trace) object.type->trace(object.address, *this, *object.type);
    }
  }

  void allocate_places() {
    roots_.reserve(roots_.size() + found_.size());
    const std::size_t first_root = roots_.size();
    std::size_t done = 0;
    try {
      for (const std::size_t index : found_) {
        const Scratch::Object object = scratch_.objects_[index];
        const Allocation place = allocate_variable(scratch_.heap_, *object.type, object.bytes);
        const SlotOwner traced(place.slot);
        places_[index] = static_cast<std::byte*>(place.object);
        ++done;
        roots_.emplace_back(new_untraced_slot(place.object));
      }
      for (std::size_t nth = 0; nth < done; ++nth) {
        roots_[first_root + nth] = SlotOwner(new_root_slot(places_[found_[nth]]));
      }
    } catch (...) {
      for (const std::size_t index : std::span(found_).first(done)) {
        abandon(scratch_.heap_, places_[index], scratch_.objects_[index].bytes);
      }
      throw;
    }
  }

  void move(const std::function<void(Tracer&)>& survivors) noexcept {
    for (const std::size_t index : found_) {
      const Scratch::Object& object = scratch_.objects_[index];
      object.move(object.address, places_[index]);
    }
    phase_ = Phase::redirecting;
    forget_shared_objects();
    for (const std::size_t index : found_) {
      const TypeInfo& type = *scratch_.objects_[index].type;
      if (type.trace) type.trace(places_[index], *this, type);
    }
    survivors(*this);
  }

 private:
  enum class Phase : std::uint8_t { at_survivors, finding, redirecting };

  void* divert(const void* pointer, const void* /*field*/) override {
    if (!pointer) return nullptr;
    const Scratch::Block* block = scratch_.block_of(pointer);
    if (!block) {
      // What scratch objects point to is safe already.
      if (phase_ == Phase::at_survivors) roots_.emplace_back(new_root_slot(pointer));
      return nullptr;
    }
    const std::size_t index = index_of(pointer, *block);
    std::byte* const address = scratch_.objects_[index].address;
    if (phase_ == Phase::redirecting) {
      return places_[index] + (address_of(pointer) - address_of(address));
    }
    if (!places_[index]) {
      found_.push_back(index);
      places_[index] = address;
    }
    return nullptr;
  }

  std::size_t index_of(const void* pointer, const Scratch::Block& block) const {
    const Scratch::Object* const all = scratch_.objects_.data();
    const bool is_last = &block == &scratch_.blocks_.back();
    const std::span objects(all + block.first_object,
                            all + (is_last ? scratch_.objects_.size() : (&block)[1].first_object));
    const auto after = std::ranges::upper_bound(objects, static_cast<const std::byte*>(pointer), {},
                                                &Scratch::Object::address);
    if (after != objects.begin()) {
      const Scratch::Object& object = after[-1];
      if (object.type && address_of(pointer) - address_of(object.address) < object.bytes) {
        return static_cast<std::size_t>(&object - all);
      }
    }
    throw std::logic_error(
        "weft: Scratch::checkpoint reached a pointer to a scratch object that is gone; it was left "
        "out of an earlier checkpoint");
  }

  Scratch& scratch_;
  Phase phase_ = Phase::at_survivors;
  std::vector<std::size_t> found_;
  std::vector<std::byte*> places_;  // by object; null unless found
  std::vector<SlotOwner> roots_;
};

void Scratch::evacuate(const std::function<void(Tracer&)>& survivors,
                       const std::function<void()>& announce) {
  require_idle();
  detail::Evacuation evacuation(*this);
  evacuation.find(survivors);

  const auto set_evacuating = [this](bool evacuating) {
    is_evacuating_ = evacuating;
    busy_ = evacuating ? 1 : 0;
  };
  set_evacuating(true);
  try {
    evacuation.allocate_places();
  } catch (...) {
    set_evacuating(false);
    throw;
  }
  evacuation.move(survivors);
  announce();  // before the destructors, which may reach a safepoint
  set_evacuating(false);
  reset();
}

}  // namespace weft::gc
