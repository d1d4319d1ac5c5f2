// What a marker does with each kind of work in a backlog.

#include <algorithm>
#include <atomic>
#include <bit>

#include "mark/marker.hpp"
#include "mark/round.hpp"

namespace weft::gc::detail {
namespace {

/// Others may be changing some of the eight.
std::uint64_t eight_bytes_at(std::uint8_t* first) noexcept {
  return std::atomic_ref(*reinterpret_cast<std::uint64_t*>(first)).load(std::memory_order_relaxed);
}

}  // namespace

/// For a white object without a barrier. It may be alive, so its young objects must be kept. But if
/// its white ones were made grey, no cycle could ever free those.
class Marker::YoungOnly final : public CollectorsTracer {
 public:
  explicit YoungOnly(Marker& marker) noexcept : marker_(marker) {}

 private:
  void* divert(const void* object, const void* /*field*/) override {
    const Mark mark = marker_.round_.storage.mark_at(object);
    if (mark.address() && mark.colour() == 0) marker_.push(object);
    return nullptr;
  }

  Marker& marker_;
};

void Marker::run_slice(const Backlog::Range& slice) noexcept {
  const auto each = [&](const auto& all, auto act) {
    for (std::size_t index = slice.begin; index < slice.end; ++index) act(*all[index]);
  };
  const auto trace_block = [this](SlotBlock& block) {
    block.for_each([this](const Slot&, const void* object) { push(object); });
    spend(SlotBlock::capacity / 8);
  };
  auto* const large = static_cast<LargeObject*>(slice.subject);
  Ephemerons& ephemerons = round_.worklist->ephemerons;
  switch (slice.kind) {
    using enum Backlog::Kind;
    case root_blocks:
      return each(round_.roots.table(strong).blocks(), trace_block);
    case touched_root_blocks:
      return each(round_.roots.table(strong).touched(), trace_block);
    case root_sources:
      return trace_sources(slice);
    case written_chunks:
      return each(round_.written_chunks, [this](const Chunk& chunk) {
        trace_flagged(round_.chunks.index_of(chunk), written_flag);
      });
    case unbarriered_chunks:
      return each(round_.unbarriered_chunks, [this](Chunk& chunk) { trace_unbarriered(chunk); });
    case grey_chunk:
      return trace_grey(slice.begin);
    case large_object:
      return trace_large(*large, slice, *this);
    case unbarriered_large:
      return trace_unbarriered(*large, slice);
    case cards:
      return trace_cards(*large, slice);
    case large_key:
      return ephemerons.release(*large, *this);
    case ready_ephemerons:
      each(ephemerons.ready, [this](EphemeronCore& ephemeron) { ephemeron.trace_value(*this); });
      return spend(slice.end - slice.begin);
  }
}

void Marker::trace_sources(const Backlog::Range& slice) noexcept {
  times_filled_ = 0;
  for (std::size_t index = slice.begin; index < slice.end; ++index) {
    RootSet::trace(*round_.roots.sources()[index], *this);
  }
  constexpr std::size_t per_source = 8;
  pointers_in_sources += times_filled_ * static_cast<std::size_t>(end - stack_.get()) +
                         static_cast<std::size_t>(top - bottom_) +
                         (slice.end - slice.begin) * per_source;
}

bool Marker::trace_flagged(std::size_t chunk, std::uint8_t flag) noexcept {
  const ChunkMap& chunks = round_.chunks;
  const Space& space = *chunks.spaces[chunk];
  // Whoever takes the grey flag also answers for the ephemerons.
  const std::uint8_t flags = flag == grey_flag ? grey_flag | awaited_flag : flag;
  std::size_t traced = 0;
  std::size_t first = 0;
  for (; first < space.cells && (traced == 0 || !round_.slice->is_over()); first += 8) {
    const std::uint64_t eight = eight_bytes_at(chunks.marks_of(chunk) + first);
    for_each_bit(eight & in_each_byte(flag), [&](std::size_t bit) {
      const Cell cell = chunks.cell(chunk, first + bit / 8);
      const std::uint8_t taken = cell.mark.take_flags(flags);
      if ((taken & awaited_flag) != 0) {
        round_.young.ephemerons.release(cell, *this);
        round_.old.ephemerons.release(cell, *this);
      }
      if ((taken & flag) != 0 && space.trace) space.trace(cell.object, *this, space.type);
      ++traced;
    });
  }
  spend(traced + space.cells / 64);
  return first >= space.cells;
}

void Marker::trace_grey(std::size_t chunk) noexcept {
  std::atomic<bool>& has_grey = round_.chunks.chunks[chunk].has_grey[round_.worklist->number];
  has_grey.exchange(false, std::memory_order_acq_rel);
  if (!trace_flagged(chunk, grey_flag) && !has_grey.exchange(true, std::memory_order_acq_rel)) {
    round_.worklist->backlog.add({Backlog::Kind::grey_chunk, chunk, chunk + 1});
  }
}

void Marker::trace_unbarriered(const Chunk& chunk) noexcept {
  const ChunkMap& chunks = round_.chunks;
  const Storage& storage = round_.storage;
  const std::size_t index = chunks.index_of(chunk);
  const Space& space = *chunks.spaces[index];
  YoungOnly young_only(*this);
  for (std::size_t word = 0; word < space.words(); ++word) {
    for_each_bit(chunk.allocated[word], [&](std::size_t bit) {
      const Cell cell = chunks.cell(index, word * word_bits + bit);
      const Colour colour = cell.mark.colour();
      if (colour == storage.black) {
        space.trace(cell.object, *this, space.type);
      } else if (colour != 0 && !storage.is_condemned(colour)) {
        space.trace(cell.object, young_only, space.type);
      }
    });
  }
  spend(chunk.live);
}

void Marker::trace_unbarriered(LargeObject& large, const Backlog::Range& slice) noexcept {
  if (large.mark().colour() == round_.storage.black) return trace_large(large, slice, *this);
  YoungOnly young_only(*this);
  trace_large(large, slice, young_only);
}

void Marker::trace_large(LargeObject& large, const Backlog::Range& slice, Tracer& visit) noexcept {
  if (large.type.trace_slice) {
    large.type.trace_slice(large.object, visit, slice.begin, slice.end);
  } else {
    large.type.trace(large.object, visit, large.type);
  }
  spend(1 + (slice.end - slice.begin) / 8);  // even if it held nothing new
}

void Marker::trace_cards(LargeObject& large, const Backlog::Range& slice) noexcept {
  const TypeInfo& type = large.type;
  // Neighbouring cards are traced together.
  std::size_t begin = 0;
  std::size_t end_of_run = 0;
  const auto trace_run = [&] {
    if (begin != end_of_run) type.trace_slice(large.object, *this, begin, end_of_run);
  };
  for (std::size_t group = slice.begin; group < slice.end; ++group) {
    if (std::exchange(large.groups[group], 0) == 0) continue;
    const std::size_t last_card = std::min((group + 1) * cards_per_group, large.cards.size());
    for (std::size_t first = group * cards_per_group; first < last_card; first += 8) {
      for_each_bit(eight_bytes_at(&large.cards[first]), [&](std::size_t bit) {
        const std::size_t card = first + bit / 8;
        large.cards[card] = 0;
        const std::size_t from = excess(card * card_size, type.size) / type.element_size;
        if (from > end_of_run) {
          trace_run();
          begin = from;
        }
        end_of_run = excess((card + 1) * card_size - 1, type.size) / type.element_size + 1;
      });
    }
    spend(cards_per_group / 64);
  }
  trace_run();
}

}  // namespace weft::gc::detail
