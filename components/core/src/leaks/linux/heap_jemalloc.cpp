// jemalloc 5.3 maps each page to the descriptor of its extent, in a tree of two levels. An extent
// is a slab of equal blocks, one large block, or free. The tree's root has no symbol, so it is
// found in the library's data, as what leads to two allocations of our own.

#include <dlfcn.h>
#include <link.h>
#include <pthread.h>

#include <cstdlib>
#include <string>

#include "heap.hpp"

// Weak as well as looked up, since a program that links jemalloc statically need not export it.
extern "C" [[gnu::weak]] int mallctl(const char*, void*, std::size_t*, void*, std::size_t) noexcept;

namespace weft::detail {
namespace {

using Control = decltype(&mallctl);

template <class Value>
std::optional<Value> ask_jemalloc(Control control, const std::string& name) {
  Value value{};
  std::size_t size = sizeof value;
  if (control(name.c_str(), static_cast<void*>(&value), &size, nullptr, 0) != 0)
    return std::nullopt;
  return value;
}

class JemallocReader final : public HeapReader {
 public:
  explicit JemallocReader(Control control) : control_(control) {
    while (const auto size = ask_jemalloc<std::size_t>(
               control, "arenas.bin." + std::to_string(bin_sizes_.size()) + ".size")) {
      if (bin_sizes_.size() == ask_jemalloc<unsigned>(control, "arenas.nbins")) break;
      bin_sizes_.push_back(*size);
    }
    dl_iterate_phdr(note_module, this);
  }

  const char* name() const noexcept override { return "jemalloc"; }

  bool add_blocks(MemoryMap& map) override {
    const Word root = find_root(map.space);
    if (root == 0) return false;
    map.space.for_each_word({root, root + level_bytes}, [&](Word root_slot, Word leaf) {
      map.space.for_each_word({leaf, leaf + level_bytes}, [&](Word leaf_slot, Word entry) {
        const Word page = ((root_slot - root) * level_size + leaf_slot - leaf) / word_size;
        const Extent extent = read_extent(map.space, entry);
        if (extent.begin != page * scan_page || extent.block_size == 0) return;
        map.blocks.add(extent, extent.block_size, extent.is_free);
        // The whole page, as its unused descriptors still point at their old extents.
        const Word descriptors = extent.descriptor / scan_page * scan_page;
        map.skipped.add({descriptors, descriptors + scan_page});
      });
    });
    return true;
  }

  void mark_caches(MemoryMap& map) override {
    for (const StoppedThread& thread : map.pause.threads())
      mark_cache(map, thread.registers.fs_base);
    mark_cache(map, pthread_self());
  }

 private:
  static constexpr Word level_size = Word{1} << 18;
  static constexpr Word level_bytes = level_size * word_size;
  static constexpr Word descriptor_size = 128;
  static constexpr std::size_t small_probe_size = 160;
  static constexpr std::size_t large_probe_size = 40 << 10;

  struct Extent : MemoryRange {
    Word descriptor = 0;
    std::size_t block_size = 0;  // 0 while it is changing
    bool is_free = false;
  };
  using Probe = std::unique_ptr<void, decltype(&std::free)>;

  static int note_module(dl_phdr_info* module, std::size_t /*size*/, void* self) {
    auto& reader = *static_cast<JemallocReader*>(self);
    const std::span headers(module->dlpi_phdr, module->dlpi_phnum);
    const auto range_of = [&](const Elf64_Phdr& header) {
      const Word begin = module->dlpi_addr + header.p_vaddr;
      return MemoryRange{begin, begin + header.p_memsz};
    };
    const bool is_jemalloc = std::ranges::any_of(headers, [&](const Elf64_Phdr& header) {
      return header.p_type == PT_LOAD &&
             range_of(header).contains(reinterpret_cast<Word>(reader.control_));
    });
    if (!is_jemalloc) return 0;
    for (const Elf64_Phdr& header : headers) {
      if (header.p_type == PT_LOAD && (header.p_flags & PF_W) != 0 &&
          header.p_memsz >= level_bytes) {
        reader.data_ = range_of(header);
      } else if (header.p_type == PT_TLS && module->dlpi_tls_data) {
        const Word offset = reinterpret_cast<Word>(module->dlpi_tls_data) - pthread_self();
        reader.thread_data_ = {offset, offset + header.p_memsz};
      }
    }
    return 1;
  }

  // A thread's cache is a block of stacks, into which each of its bins points.
  void mark_cache(MemoryMap& map, Word thread_pointer) const {
    constexpr Word first_word = 0x7a7a7a7a7a7a7a7a;
    constexpr int fewest_bins = 16;
    const Word start = thread_pointer + thread_data_.begin;
    Word cache = 0;
    int bins = 0;
    map.space.for_each_word({start, start + thread_data_.size()}, [&](Word /*place*/, Word value) {
      const std::optional<Block> block = map.blocks.find(value);
      if (!block || map.space.read(block->begin) != first_word) return;
      bins = std::exchange(cache, block->begin) == block->begin ? bins + 1 : 1;
      if (bins == fewest_bins) map.blocks.mark(*block);
    });
  }

  // An entry has the size class in its top 16 bits, the state in bits 2 to 4, and "slab" in bit 0.
  Extent read_extent(AddressSpace& space, Word entry) const {
    constexpr Word last_free_state = 3;
    const Word descriptor = entry & address_mask & ~(descriptor_size - 1);
    const Word begin = space.read(descriptor + 8) / scan_page * scan_page;
    const Word size = space.read(descriptor + 16) / scan_page * scan_page;
    const Word state = entry >> 2 & 7;
    const Word size_class = entry >> 48;
    Extent extent{{begin, begin + size}, descriptor, size, state != 0};
    if (state > last_free_state) {
      extent.block_size = 0;
    } else if (state == 0 && (entry & 1) != 0) {
      extent.block_size = size_class < bin_sizes_.size() ? bin_sizes_[size_class] : 0;
    }
    return extent;
  }

  bool leads_to(AddressSpace& space, Word leaf, const Probe& probe, std::size_t size) const {
    const auto address = reinterpret_cast<Word>(probe.get());
    const Extent extent =
        read_extent(space, space.read(leaf + address / scan_page % level_size * word_size));
    if (!extent.contains(address) || extent.is_free) return false;
    return size == small_probe_size
               ? extent.block_size == size && (address - extent.begin) % size == 0
               : extent.block_size == extent.size() && address + size <= extent.end;
  }

  Word find_root(AddressSpace& space) const {
    const auto root_offset = [](const Probe& probe) {
      return reinterpret_cast<Word>(probe.get()) / scan_page / level_size * word_size;
    };
    Word found = 0;
    space.for_each_word(data_, [&](Word place, Word leaf) {
      const Word root = place - root_offset(small_);
      if (data_.contains(root) && root + level_bytes <= data_.end &&
          leads_to(space, leaf, small_, small_probe_size) &&
          leads_to(space, space.read(root + root_offset(large_)), large_, large_probe_size)) {
        found = root;
      }
    });
    return found;
  }

  const Control control_;
  const Probe small_{std::malloc(small_probe_size), std::free};
  const Probe large_{std::malloc(large_probe_size), std::free};
  std::vector<std::size_t> bin_sizes_;
  MemoryRange data_;
  MemoryRange thread_data_;  // from the thread pointer
};

}  // namespace

std::unique_ptr<HeapReader> make_jemalloc_reader() {
  auto control = reinterpret_cast<Control>(dlsym(RTLD_DEFAULT, "mallctl"));
  if (!control) control = &mallctl;
  if (!control || ask_jemalloc<std::size_t>(control, "arenas.page") != scan_page) return nullptr;
  const std::string_view version = ask_jemalloc<const char*>(control, "version").value_or("");
  return version.starts_with("5.3.") ? std::make_unique<JemallocReader>(control) : nullptr;
}

}  // namespace weft::detail
