#include "thread_stacks.hpp"

#include <bitset>

namespace weft::detail {
namespace {

// The descriptor lies at the top of the stack, and has its start and size in two neighbouring
// words, at a place that differs between versions.
MemoryRange stack_in_descriptor(AddressSpace& space, Word descriptor) {
  const Word descriptor_end = descriptor + thread_descriptor_size;
  for (Word place = descriptor; place + word_size < descriptor_end; place += word_size) {
    const Word begin = space.read(place);
    const MemoryRange stack{begin, begin + space.read(place + word_size)};
    if (begin != 0 && begin % scan_page == 0 && stack.contains(descriptor) &&
        stack.end - descriptor <= scan_page) {
      return stack;
    }
  }
  return {};
}

}  // namespace

MemoryRange own_stack_of(AddressSpace& space, bool is_main, Word thread_pointer, Word inside) {
  const Mapping* mapping = space.mapping_of(inside);
  if (is_main && mapping && mapping->kind == Mapping::Kind::main_stack) return *mapping;
  const MemoryRange stack = stack_in_descriptor(space, thread_pointer);
  return stack.contains(inside) ? stack : MemoryRange();
}

// A function saves its caller's registers just below its return address. The top frame's lie beyond
// the range, and the switch's own are at the bottom. A stale slot may look like a return address
// too, but a real one is at the same place in all frames of one size.
void skip_stale_slots(MemoryMap& map, std::span<const MemoryRange> parked_frames) {
  constexpr Word saved_registers = 6 * word_size;
  constexpr Word switch_frame = 8 * word_size;
  constexpr std::size_t most_words = 128;
  std::array<std::bitset<most_words>, most_words> is_data;  // by size, and then by place
  const auto for_each_usual = [&](auto visit) {
    for (const MemoryRange frames : parked_frames) {
      map.pause.check_time();
      const std::size_t words = frames.size() / word_size;
      if (words < most_words) visit(frames, is_data[words]);
    }
  };
  for_each_usual([&](MemoryRange frames, auto& data) {
    for (std::size_t word = 0; word < frames.size() / word_size; ++word) {
      if (data[word]) continue;
      const Mapping* target = map.space.mapping_of(map.space.read(frames.begin + word * word_size));
      data[word] = !target || !target->is_code;
    }
  });
  for_each_usual([&](MemoryRange frames, const auto& data) {
    Word from = frames.begin + switch_frame;
    for (Word place = from; place < frames.end; place += word_size) {
      if (data[(place - frames.begin) / word_size]) continue;
      map.skipped.add({std::exchange(from, place), place - saved_registers});
    }
    map.skipped.add({from, frames.end});
  });
}

void skip_unused_stacks(MemoryMap& map) {
  constexpr Word descriptor_alignment = 64;
  for (const Mapping& mapping : map.space.mappings()) {
    if (mapping.kind != Mapping::Kind::anonymous) continue;
    for (Word place = mapping.end - scan_page; place < mapping.end; place += descriptor_alignment) {
      // A descriptor points at itself, twice.
      if (map.space.read(place) != place || map.space.read(place + 16) != place) continue;
      const MemoryRange stack = stack_in_descriptor(map.space, place);
      const bool has_own_guard = stack.begin < mapping.begin && stack.end == mapping.end;
      const auto owns = [&](const StoppedThread& thread) {
        return stack.contains(thread.registers.fs_base) || stack.contains(thread.registers.rsp);
      };
      // The descriptor stays a root: it has the argument of a thread that is about to start.
      if (has_own_guard && std::ranges::none_of(map.pause.threads(), owns)) {
        map.skipped.add({mapping.begin, place});
      }
    }
  }
}

}  // namespace weft::detail
