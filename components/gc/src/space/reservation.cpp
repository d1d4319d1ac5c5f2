#include "space/reservation.hpp"

#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <cstring>
#include <map>
#include <mutex>
#include <new>
#include <span>

#include "platform/locked.hpp"
#include "platform/memory.hpp"

namespace weft::gc::detail {
namespace {

/// Ranges far below where the system puts mappings. A process whose address space is limited cannot
/// map enough to get there, so a range can be kept without being mapped.
class DistantRanges {
 public:
  static DistantRanges& instance() {
    static auto* const ranges = new DistantRanges;  // a static heap may outlast any other
    return *ranges;
  }

  /// Null if there is no such place.
  std::byte* take(std::size_t size, std::size_t alignment) {
    const Locked held(mutex_);
    std::uintptr_t begin = round_up(top_ / 2, alignment);
    for (const auto& [first, bytes] : taken_) {
      if (begin + size <= first) break;
      begin = round_up(first + bytes, alignment);
    }
    if (begin + size > top_ / 8 * 5) return nullptr;
    taken_.emplace(begin, size);
    return reinterpret_cast<std::byte*>(begin);
  }

  void put(const std::byte* begin) noexcept {
    const Locked held(mutex_);
    taken_.erase(address_of(begin));
  }

 private:
  static std::uintptr_t find_top() noexcept {
    void* probe = mmap(nullptr, 1, PROT_NONE, MAP_PRIVATE | MAP_ANON, -1, 0);
    if (probe == MAP_FAILED) return 0;
    munmap(probe, 1);
    // Below this, the system cannot be handing out addresses from the top down.
    return address_of(probe) >> 37 != 0 ? address_of(probe) : 0;
  }

  const std::uintptr_t top_ = find_top();
  std::mutex mutex_;
  std::map<std::uintptr_t, std::size_t> taken_ WEFT_GUARDED_BY(mutex_);
};

std::span<std::byte> whole_pages_in(void* begin, std::size_t bytes) noexcept {
  static const auto page = static_cast<std::size_t>(sysconf(_SC_PAGESIZE));
  const std::size_t before = round_up(address_of(begin), page) - address_of(begin);
  if (before >= bytes) return {static_cast<std::byte*>(begin), 0};
  return {static_cast<std::byte*>(begin) + before, (bytes - before) / page * page};
}

}  // namespace

std::optional<std::size_t> address_space_limit() noexcept {
  rlimit limit{};
  if (getrlimit(RLIMIT_AS, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY) return std::nullopt;
  return limit.rlim_cur;
}

void discard_whole_pages(void* begin, std::size_t bytes) noexcept {
  const std::span<std::byte> pages = whole_pages_in(begin, bytes);
  if (!pages.empty()) (void)discard_pages(pages.data(), pages.size());
}

void zero_lazily(std::byte* begin, std::size_t bytes) noexcept {
  const std::span<std::byte> pages = whole_pages_in(begin, bytes);
  if (pages.empty() || !discard_pages(pages.data(), pages.size())) {
    return void(std::memset(begin, 0, bytes));
  }
  const auto before = static_cast<std::size_t>(pages.data() - begin);
  std::memset(begin, 0, before);
  std::memset(pages.data() + pages.size(), 0, bytes - before - pages.size());
}

Reservation::Reservation(std::size_t bytes, std::size_t alignment)
    : size_(round_up(bytes, alignment)) {
  // A sanitizer or a huge limit leaves no doubt that there is room, and much about where.
  constexpr std::size_t ample = std::size_t{1} << 40;
  if (address_space_limit().value_or(ample) < ample) {
    begin_ = DistantRanges::instance().take(size_, alignment);
    is_distant_ = begin_ != nullptr;
    if (is_distant_) return;
  }
  void* mapped = mmap(nullptr, size_ + alignment, PROT_NONE, MAP_PRIVATE | MAP_ANON, -1, 0);
  if (mapped == MAP_FAILED) throw std::bad_alloc();
  const std::size_t before = round_up(address_of(mapped), alignment) - address_of(mapped);
  begin_ = static_cast<std::byte*>(mapped) + before;
  if (before != 0) munmap(mapped, before);
  munmap(begin_ + size_, alignment - before);
}

Reservation::~Reservation() {
  if (!is_distant_) {
    munmap(begin_, size_);
    return;
  }
  if (usable_ != 0) munmap(begin_, usable_);
  DistantRanges::instance().put(begin_);
}

bool Reservation::extend_to(std::size_t bytes) noexcept {
  if (bytes <= usable_) return true;
  const std::size_t wanted = round_up(bytes, huge_page);
  if (wanted > size_) return false;
  std::byte* const first = begin_ + usable_;
  const std::size_t more = wanted - usable_;
  if (is_distant_) {
    void* mapped = mmap(first, more, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANON, -1, 0);
    if (mapped != first) {
      if (mapped != MAP_FAILED) munmap(mapped, more);
      return false;
    }
  } else if (mprotect(first, more, PROT_READ | PROT_WRITE) != 0) {
    return false;
  }
  // Marking misses the TLB on nearly every object without them; a small heap stays small.
  if (usable_ != 0) prefer_huge_pages(first, more);
  usable_ = wanted;
  return true;
}

}  // namespace weft::gc::detail
