#include "pause.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <stdexcept>
#include <string>

namespace weft::detail {

Pause::~Pause() {
  tracer_.release();
  for (const MemoryRange chunk : scratch())
    munmap(reinterpret_cast<void*>(chunk.begin), chunk.size());
}

void Pause::begin() {
  tracer_.prepare(*this);
  began_ = std::chrono::steady_clock::now();
  switch (tracer_.stop_threads(deadline_after(began_, limit_))) {
    case Tracer::Result::stopped:
      return;
    case Tracer::Result::late:
      give_up("the program's threads did not all stop within the limit on the pause");
    case Tracer::Result::crowded:
      give_up("the program starts threads faster than they can be stopped");
    case Tracer::Result::no_process:
      give_up("the system refuses the process that would stop the program's threads");
    case Tracer::Result::refused:
      give_up(
          "the program may not stop its own threads with ptrace; a debugger may be attached, or "
          "seccomp or a kernel.yama.ptrace_scope above 1 may forbid it");
  }
}

Duration Pause::end() {
  if (!tracer_.release()) give_up("the process that held the program's threads was killed");
  return std::chrono::steady_clock::now() - began_;
}

void Pause::check_time() {
  if (std::chrono::steady_clock::now() - began_ > limit_) {
    give_up("the scan would stop the program for longer than the limit on the pause");
  }
}

void Pause::give_up(const char* why) {
  tracer_.release();
  throw std::runtime_error(std::string("weft: cannot find leaks: ") + why);
}

void* Pause::do_allocate(std::size_t size, std::size_t /*alignment*/) {
  constexpr std::size_t step = 64;
  constexpr std::size_t first_chunk = 1 << 20;
  size = (size + step - 1) / step * step;
  if (unused_.size() < size) {
    std::size_t length = chunk_count_ == 0 ? first_chunk : 2 * scratch().back().size();
    while (length < size) length *= 2;
    void* chunk = mmap(nullptr, length, PROT_READ | PROT_WRITE,
                       MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (chunk == MAP_FAILED) give_up("there is not enough memory for the scan");
    unused_ = chunks_[chunk_count_++] = MemoryRange::of(chunk, length);
  }
  unused_.begin += size;
  return reinterpret_cast<void*>(unused_.begin - size);
}

}  // namespace weft::detail
