#include "mark/hidden_references.hpp"

#include <weft/core/detail/diagnostics.hpp>

#include <algorithm>
#include <string>

#if __has_include(<valgrind/memcheck.h>)
#include <valgrind/memcheck.h>
#else
#define VALGRIND_MAKE_MEM_DEFINED(address, size) 0
#endif

#include "space/type_name.hpp"

namespace weft::gc::detail {
namespace {

// It may be padding, or a member that a thread that is not attached is writing.
__attribute__((no_sanitize("address", "thread"))) const void* word_at(const std::byte* place) {
  const void* word = *reinterpret_cast<const void* const volatile*>(place);
  (void)VALGRIND_MAKE_MEM_DEFINED(&word, sizeof word);
  return word;
}

class WordSearch {
 public:
  WordSearch(const Storage& storage, RootSet& roots, const Walk& walk)
      : storage_(storage), walk_(walk) {
    for (const SlotBlock* block : roots.table(weak).blocks())
      weak_blocks_.insert(address_of(block));
  }

  /// The first unreachable object that a word points to, among those for which `counts` is true.
  Object lost_in(const std::byte* first, std::size_t count, auto counts) const {
    constexpr std::size_t word = sizeof(void*);
    for (std::size_t at = -address_of(first) % word; at + word <= count; at += word) {
      const void* const pointer = word_at(first + at);
      const Object target = storage_.find(pointer);
      if (!target || walk_.has_reached(target)) continue;
      // A `Weak` is an address and then its slot.
      if (at + 2 * word <= count &&
          weak_blocks_.contains(address_of(word_at(first + at + word)) & ~(slot_block_size - 1))) {
        continue;
      }
      if (counts(first + at, pointer == target.address)) return target;
    }
    return {};
  }

 private:
  const Storage& storage_;
  const Walk& walk_;
  std::unordered_set<std::uintptr_t> weak_blocks_;
};

/// Ranges that may nest.
class StaleBytes {
 public:
  explicit StaleBytes(std::vector<InspectedBytes> all) : ranges_(std::move(all)) {
    std::erase_if(ranges_, [](const InspectedBytes& bytes) { return bytes.hider != nullptr; });
    std::ranges::sort(ranges_, {}, &InspectedBytes::first);
    std::uintptr_t end = 0;
    for (InspectedBytes& range : ranges_) {
      end = std::max(end, address_of(range.first) + range.count);
      range.count = end - address_of(range.first);
    }
  }

  bool contains(const std::byte* place) const {
    const auto after = std::ranges::upper_bound(ranges_, place, {}, &InspectedBytes::first);
    return after != ranges_.begin() &&
           address_of(place) - address_of(after[-1].first) < after[-1].count;
  }

 private:
  std::vector<InspectedBytes> ranges_;
};

}  // namespace

void find_hidden_references(const Storage& storage, RootSet& roots, const Walk& walk,
                            std::vector<InspectedBytes> inspected,
                            std::unordered_set<const TypeInfo*>& reported) {
  const WordSearch search(storage, roots, walk);
  for (const InspectedBytes& bytes : inspected) {
    if (!bytes.hider) continue;
    const Object lost = search.lost_in(bytes.first, bytes.count, [](auto, auto) { return true; });
    if (!lost) continue;
    weft::detail::fatal("gc verify: a " + name_in(bytes.hider()) + " in " +
                        (bytes.holder ? "a collected " + name_of(*bytes.holder) : "a root") +
                        " points to a " + name_of(*lost.type) +
                        " that would be freed; give it one public `void trace(gc::Tracer&)`");
  }

  const StaleBytes stale(std::move(inspected));
  for (const Walk::Step& step : walk.steps()) {
    const Object holder = storage.find(step.object);
    const TypeInfo& type = *holder.type;
    if (type.is_all_numbers || reported.contains(&type)) continue;
    const Object lost = search.lost_in(
        holder.address, holder.used_bytes(),
        [&](const std::byte* place, bool is_start) { return is_start && !stale.contains(place); });
    if (!lost || walk.has_ephemeron(holder)) continue;
    reported.insert(&type);
    weft::detail::report("gc verify: a collected " + name_of(type) + " holds the address of a " +
                         name_of(*lost.type) +
                         " that will be freed; if that is a reference, `trace` must report it");
  }
}

}  // namespace weft::gc::detail
