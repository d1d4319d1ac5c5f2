#include "reservation.hpp"

#include <sys/mman.h>
#include <unistd.h>

#include <new>

#include "platform/memory.hpp"

namespace weft::gc::detail {

Reservation::Reservation(std::size_t bytes, std::size_t alignment)
    : size_(round_up(bytes, alignment)) {
  void* mapped = mmap(nullptr, size_ + alignment, PROT_NONE, MAP_PRIVATE | MAP_ANON, -1, 0);
  if (mapped == MAP_FAILED) throw std::bad_alloc();
  const std::size_t before = round_up(address_of(mapped), alignment) - address_of(mapped);
  begin_ = static_cast<std::byte*>(mapped) + before;
  if (before != 0) munmap(mapped, before);
  munmap(begin_ + size_, alignment - before);
  // Marking misses the TLB on nearly every object without them; a small heap stays small.
  if (size_ > huge_page) prefer_huge_pages(begin_ + huge_page, size_ - huge_page);
}

Reservation::~Reservation() { munmap(begin_, size_); }

bool Reservation::extend_to(std::size_t bytes) noexcept {
  if (bytes <= usable_) return true;
  const std::size_t wanted = round_up(bytes, huge_page);
  if (wanted > size_) return false;
  if (mprotect(begin_ + usable_, wanted - usable_, PROT_READ | PROT_WRITE) != 0) return false;
  usable_ = wanted;
  return true;
}

void Reservation::discard(std::size_t offset, std::size_t bytes) noexcept {
  const auto page = static_cast<std::size_t>(sysconf(_SC_PAGESIZE));
  const std::size_t first = round_up(offset, page);
  const std::size_t last = (offset + bytes) / page * page;
  if (first < last) discard_pages(begin_ + first, last - first);
}

}  // namespace weft::gc::detail
