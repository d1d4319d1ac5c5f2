#include "mark/verifier.hpp"

#include <weft/core/detail/diagnostics.hpp>
#include <weft/gc/detail/elements.hpp>
#include <weft/gc/scratch.hpp>

#include <algorithm>
#include <string>

#include "mark/hidden_references.hpp"
#include "space/address_map.hpp"
#include "space/type_name.hpp"

namespace weft::gc::detail {
namespace {

/// Stands for a holder's having a pointer, at an element of its if it is traced by cards.
std::uint64_t edge(const void* holder, std::size_t element, const void* pointer) noexcept {
  const auto mix = [](std::uint64_t value) {
    value = (value ^ value >> 32) * 0x9e3779b97f4a7c15;
    return value ^ value >> 29;
  };
  return mix(mix(mix(address_of(holder)) + element) + address_of(pointer));
}

}  // namespace

class Verifier::Check final : public Walk {
 public:
  /// With `before` it looks for all faults. Without, it reaches only what must be kept for certain.
  Check(const Storage& objects, RootSet& root_set, const std::vector<std::uint64_t>* before)
      : Walk(objects, root_set, before != nullptr), before_(before) {
    run();
    std::ranges::sort(edges);
  }

  /// Each object with a barrier, with no pointer and with each of its own.
  std::vector<std::uint64_t> edges;
  std::vector<InspectedBytes> inspected;

 private:
  void trace_holder(const Object& object) override {
    const TypeInfo& type = *object.type;
    const TypeInfo::Trace trace = before_ ? type.inspect : type.trace;
    previous_ = nullptr;
    has_barrier_ = before_ && type.trace && !type.references.lack_barrier;
    if (!trace) return;
    if (!has_barrier_) return trace(object.address, *this, type);

    forget_shared_objects();
    edges.push_back(edge(object.address, 0, nullptr));
    const std::uint8_t mark = object.mark.get();
    const LargeObject* large = object.large;
    const bool is_watched = mark == 0 ? large && large->is_blank : had(edges.back());
    element_ = 0;
    if (!large || large->cards.empty()) {
      may_differ_ = !is_watched || (large ? large->is_written.load() : (mark & written_flag) != 0);
      return trace(object.address, *this, type);
    }
    for (; element_ < large->slices(); ++element_) {
      const std::size_t first = element_ == 0 ? 0 : type.size + element_ * type.element_size;
      const std::size_t last = type.size + (element_ + 1) * type.element_size - 1;
      const auto cards = slice_of(large->cards, first / card_size, last / card_size + 1);
      may_differ_ = !is_watched || std::ranges::any_of(cards, std::identity());
      type.trace_slice(object.address, *this, element_, element_ + 1);
    }
  }

  bool follows(const void* pointer, const Object& target) override {
    const bool is_alive = target && !storage.is_condemned(target.mark.colour());
    const bool may_be_end = may_be_past_the_end(pointer);
    previous_ = pointer;
    if (!before_) return !may_be_end;
    const Storage* owner = Storage::of(pointer);
    if (!owner) {
      if (holder() && is_in_scratch(pointer)) {
        fail("points to a scratch object; pass it to Scratch::checkpoint first");
      }
      return false;
    }
    if (!is_alive && !may_be_end) {
      if (owner != &storage) fail("points to an object in another heap");
      if (awaits_destructor(pointer)) return false;
      fail("points to a freed object; a root or a field in `trace` is missing");
    }
    if (holder() && has_barrier_ && !is_in_ephemeron()) {
      edges.push_back(edge(holder().address, element_, pointer));
      if (!may_differ_ && !had(edges.back())) {
        fail(
            "has gained a pointer with no write barrier; store it in a gc::Field inside the "
            "object, or call gc::announce_write");
      }
    }
    return is_alive;
  }

  void inspect(const void* bytes, std::size_t count, Signature type) override {
    inspected.push_back({static_cast<const std::byte*>(bytes), count, type, holder().type});
  }

  bool had(std::uint64_t one) const { return std::ranges::binary_search(*before_, one); }

  // Of an array that fills its cell, or of a member that the pointer before this one leads into.
  bool may_be_past_the_end(const void* pointer) const {
    const Object below = storage.find(static_cast<const std::byte*>(pointer) - 1);
    if (!below || below.large || below.address + below.bytes != pointer) return false;
    if (below.type->length) return below.used_bytes() == below.bytes;
    return previous_ > below.address && previous_ < pointer;
  }

  // Its destructor may use a root to it.
  bool awaits_destructor(const void* pointer) const {
    const ChunkMap map = storage.chunks.used_map();
    if (const LargeObject* large = address_map::find(pointer).large) return !large->is_retired;
    if (!map.contains(pointer)) return false;
    const Cell cell = map.locate(pointer);
    return cell.space && map.has(&Chunk::doomed, cell);
  }

  bool is_in_scratch(const void* object) const {
    return std::ranges::any_of(roots.sources(), [&](const RootSource* source) {
      const Scratch* scratch = RootSet::scratch_of(*source);
      return scratch && !is_evacuating(*scratch) && scratch->contains(object);
    });
  }

  [[noreturn]] void fail(std::string_view fault) const {
    const std::string who = holder() ? "a collected " + name_of(*holder().type) : "a root";
    weft::detail::fatal("gc verify: " + who + " " + std::string(fault));
  }

  const std::vector<std::uint64_t>* before_;
  const void* previous_ = nullptr;
  std::size_t element_ = 0;
  bool has_barrier_ = false;
  bool may_differ_ = false;
};

Verifier::Verifier(const Storage& storage, RootSet& roots) noexcept
    : storage_(storage), roots_(roots) {}

Verifier::~Verifier() = default;

bool Verifier::is_evacuating(const Scratch& scratch) noexcept { return scratch.is_evacuating_; }

void Verifier::check_pointers() {
  const std::vector<std::uint64_t> before = last_ ? std::move(last_->edges) : decltype(before)();
  last_ = std::make_unique<Check>(storage_, roots_, &before);
  find_hidden_references(storage_, roots_, *last_, std::move(last_->inspected), reported_);
}

// Threads that are not attached may drop roots meanwhile, so the marks must cover a new traversal,
// and be covered by the first.
void Verifier::check_marks(bool must_be_black, bool is_exact) const {
  const auto count_marked = [&](const Walk& walk) {
    return static_cast<std::size_t>(
        std::ranges::count_if(walk.steps(), [&](const Walk::Step& step) {
          const Colour colour = storage_.find(step.object).mark.colour();
          return must_be_black ? colour == storage_.black : colour != 0;
        }));
  };
  const Check after(storage_, roots_, nullptr);
  const std::size_t missed = after.steps().size() - count_marked(after);
  std::size_t extra = 0;
  if (is_exact) {
    const ChunkMap map = storage_.chunks.used_map();
    for (std::size_t index = 0; index < map.count; ++index) {
      if (!map.spaces[index]) continue;
      extra += static_cast<std::size_t>(
          std::ranges::count_if(std::span(map.marks_of(index), map.spaces[index]->cells),
                                [&](auto mark) { return (mark & colour_bits) == storage_.black; }));
    }
    for (const LargeList* list :
         {&storage_.young_large, &storage_.old_large, &storage_.unswept_large}) {
      for (LargeObject* large = list->front(); large; large = large->next) {
        extra += large->mark().colour() == storage_.black ? 1 : 0;
      }
    }
    extra -= count_marked(*last_);
  }
  if (missed != 0 || extra != 0) {
    weft::detail::fatal("gc verify: the markers missed " + std::to_string(missed) +
                        " reachable objects and marked " + std::to_string(extra) +
                        " others; does a `trace` report different fields each time?");
  }
}

}  // namespace weft::gc::detail
