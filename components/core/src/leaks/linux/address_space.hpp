#pragma once

// The memory of the stopped process. Any address may be read: a page that is unmapped, untouched,
// a guard or a file's own reads as zeros, and is never faulted in.

#include <weft/core/detail/runtime_memory.hpp>

#include <algorithm>
#include <memory_resource>
#include <span>
#include <vector>

#include "pause.hpp"
#include "proc_file.hpp"

namespace weft::detail {

using Word = std::uintptr_t;
inline constexpr Word word_size = sizeof(Word);
inline constexpr Word scan_page = 4096;
/// Above these bits a pointer may carry a tag.
inline constexpr Word address_mask = (Word{1} << 48) - 1;

struct Mapping : MemoryRange {
  enum class Kind : std::uint8_t { anonymous, heap, main_stack, c_library, shared, file };

  Kind kind = Kind::anonymous;
  bool is_code = false;
  std::size_t first_group = 0;
};

class AddressSpace {
 public:
  /// Before the pause begins.
  explicit AddressSpace(Pause& pause);
  /// Once it has.
  void read_mappings();

  /// Those that could hold a pointer, in order.
  std::span<const Mapping> mappings() const noexcept { return mappings_; }
  const Mapping* mapping_of(Word address) noexcept;

  /// Rounds the address down to a word's.
  Word read(Word address) {
    const Word* words = page_at(address);
    return words ? words[address % scan_page / word_size] : 0;
  }

  /// Calls `visit(address, value)` for the words that are not zero. That may read too.
  void for_each_word(MemoryRange range, auto visit) {
    for (Word at = range.begin / word_size * word_size; at < range.end;) {
      const Word stop = std::min(range.end, at / scan_page * scan_page + scan_page);
      if (const Word* words = page_at(at)) {
        std::array<Word, scan_page / word_size> copy;
        if (words == shared_page_.data()) words = (copy = shared_page_).data();
        count_scanned(stop - at);
        for (; at < stop; at += word_size) {
          if (const Word value = words[at % scan_page / word_size]) visit(at, value);
        }
      }
      at = stop;
    }
  }

  std::uint64_t scanned_bytes() const noexcept { return scanned_bytes_; }

 private:
  static constexpr std::size_t group_pages = 512;

  /// Which of some neighbouring pages hold data.
  struct PageGroup {
    bool is_known;
    std::array<std::uint64_t, group_pages / 64> has_data;
  };

  void add_mapping(std::string_view line);
  /// Null if it holds no data.
  const Word* page_at(Word address);
  void look_up(PageGroup& group, MemoryRange pages, const Mapping& mapping);
  void count_scanned(std::size_t bytes);

  Pause& pause_;
  // Not /proc/self, which is empty once the main thread has exited.
  const ProcFile maps_{"/proc/thread-self/maps"};
  const ProcFile pagemap_{"/proc/thread-self/pagemap"};
  const ProcFile memory_{"/proc/thread-self/mem"};
  std::pmr::vector<Mapping> mappings_;
  const Mapping* last_found_ = nullptr;
  std::size_t group_count_ = 0;
  PageGroup* groups_ = nullptr;
  std::array<Word, scan_page / word_size> shared_page_{};
  std::uint64_t scanned_bytes_ = 0;
};

}  // namespace weft::detail
