// A heap of glibc is a row of chunks. Each begins with the size of the one before, if that is free,
// and its own size with flags. What malloc returns follows, and reaches over the next chunk's first
// word. Chunks that are mapped singly are not found, and stay roots.

#include <dlfcn.h>

#include "heap.hpp"

namespace weft::detail {
namespace {

constexpr Word chunk_header = 16;
constexpr Word smallest_chunk = 32;

class GlibcReader final : public HeapReader {
 public:
  const char* name() const noexcept override { return "glibc"; }

  bool add_blocks(MemoryMap& map) override {
    caches_.emplace(&map.pause);
    bool has_any = false;
    const std::span<const Mapping> mappings = map.space.mappings();
    for (std::size_t index = 0; index < mappings.size(); ++index) {
      MemoryRange range = mappings[index];
      const Mapping::Kind kind = mappings[index].kind;
      // Advice about some pages splits a mapping.
      while (index + 1 < mappings.size() && mappings[index + 1].begin == range.end &&
             mappings[index + 1].kind == kind) {
        range.end = mappings[++index].end;
      }
      if (kind == Mapping::Kind::heap) has_any |= add_chunks(map, range);
      if (kind == Mapping::Kind::anonymous) has_any |= add_arena_heaps(map, range);
    }
    return has_any;
  }

  void mark_caches(MemoryMap& map) override {
    for (const Word cache : *caches_) {
      if (!walk_cache(map.space, cache, [](Word /*chunk*/) {})) continue;
      const auto mark = [&](Word memory) {
        if (const auto block = map.blocks.find(memory)) map.blocks.mark(*block);
      };
      walk_cache(map.space, cache, mark);
      mark(cache);
    }
  }

  // The bins point at the start of a free chunk, which is in the last word of its neighbour.
  bool is_own_pointer(MemoryMap& map, Word place, Word value, const Block& block) override {
    if (value != block.end - chunk_header) return false;
    const Mapping* mapping = map.space.mapping_of(place);
    return mapping && mapping->kind == Mapping::Kind::c_library;
  }

 private:
  // A thread's cache has 64 counts of 16 bits, and then 64 lists.
  static constexpr Word cache_lists = 64;
  static constexpr Word cache_chunk = chunk_header + cache_lists * (2 + word_size);

  static Word chunk_size(AddressSpace& space, Word chunk) {
    return space.read(chunk + 8) & ~Word{7};
  }

  /// The other arenas' heaps are aligned, and begin with their arena, a link and their size.
  bool add_arena_heaps(MemoryMap& map, MemoryRange range) {
    constexpr Word alignment = 64 << 20;
    constexpr Word arena_size = 0x8a0;
    bool has_any = false;
    for (Word heap = (range.begin + alignment - 1) / alignment * alignment; heap < range.end;
         heap += alignment) {
      const Word arena = map.space.read(heap);
      const Word size = map.space.read(heap + 16);
      const Word header = arena % alignment;
      if ((header != 0x20 && header != 0x30) || map.space.read(arena - header) != arena ||
          size > std::min(alignment, range.end - heap)) {
        continue;
      }
      const Word first = heap + header + (arena == heap + header ? arena_size : 0);
      if (!add_chunks(map, {first, heap + size})) continue;
      map.skipped.add({heap, first});
      has_any = true;
    }
    return has_any;
  }

  /// Adds nothing unless they fill the range exactly, which a thread in malloc may prevent.
  bool add_chunks(MemoryMap& map, MemoryRange range) {
    const std::size_t before = map.blocks.checkpoint();
    for (Word chunk = range.begin; chunk + chunk_header <= range.end;) {
      const Word size = chunk_size(map.space, chunk);
      if (size == 0 && chunk + chunk_header == range.end) return true;  // the end of a full heap
      if (size < chunk_header || size % chunk_header != 0 || size > range.end - chunk) break;
      const Word memory = chunk + chunk_header;
      if (chunk + size == range.end) {  // the top, which is not handed out yet
        map.blocks.add({memory, range.end}, size, true);
        return true;
      }
      map.blocks.add({memory, memory + size}, size, is_in_a_bin(map.space, chunk, size));
      if (size == cache_chunk) caches_->push_back(memory);
      chunk += size;
    }
    map.blocks.roll_back(before);
    return false;
  }

  // The flag alone would not do: it is wrong for a moment while realloc grows a chunk.
  static bool is_in_a_bin(AddressSpace& space, Word chunk, Word size) {
    return (space.read(chunk + size + 8) & 1) == 0 && space.read(chunk + size) == size &&
           space.read(space.read(chunk + 16) + 24) == chunk &&
           space.read(space.read(chunk + 24) + 16) == chunk;
  }

  /// False unless `cache` is a thread's cache with something in it.
  static bool walk_cache(AddressSpace& space, Word cache, auto visit) {
    Word key = 0;
    for (Word list = 0; list < cache_lists; ++list) {
      Word count = space.read(cache + 2 * list) >> (list % 4 * 16) & 0xffff;
      Word entry = space.read(cache + 2 * cache_lists + word_size * list);
      for (; count > 0; --count) {
        if (key == 0) key = space.read(entry + 8);
        if (key == 0 || space.read(entry + 8) != key ||
            chunk_size(space, entry - chunk_header) != smallest_chunk + chunk_header * list) {
          return false;
        }
        visit(entry);
        entry = space.read(entry) ^ (entry >> 12);  // how the links are hidden
      }
      if (entry != 0) return false;
    }
    return key != 0;
  }

  std::optional<std::pmr::vector<Word>> caches_;  // chunks of the right size
};

const void* module_defining(const char* symbol) {
  Dl_info found{};
  return dladdr(dlsym(RTLD_DEFAULT, symbol), &found) != 0 ? found.dli_fbase : nullptr;
}

}  // namespace

std::unique_ptr<HeapReader> make_glibc_reader() {
  const void* library = module_defining("gnu_get_libc_version");
  // Not `malloc`, whose address may be that of a stub in the program.
  const bool is_own = library && module_defining("malloc_usable_size") == library;
  return is_own ? std::make_unique<GlibcReader>() : nullptr;
}

}  // namespace weft::detail
