// One scan: what is a root, what is a block, and what is neither.

#include "../scan.hpp"

#include <dlfcn.h>
#include <pthread.h>
#include <sys/prctl.h>

#include <stdexcept>

#include "../../hangs/standstill.hpp"
#include "../../platform/system_threads.hpp"
#include "marker.hpp"
#include "thread_stacks.hpp"

namespace weft::detail {
namespace {

std::unique_ptr<HeapReader> make_heap_reader() {
  std::unique_ptr<HeapReader> reader = make_jemalloc_reader();
  return reader ? std::move(reader) : make_glibc_reader();
}

/// The inspector's threads, whose stacks remember the objects that it has described. Sorted.
std::vector<std::uint64_t> inspector_threads() {
  std::vector<std::uint64_t> ids;
  if (ask_wake_sources().shares_helpers) return ids;
  for (const SystemThread& thread : list_system_threads().value_or(std::vector<SystemThread>())) {
    if (thread.role == SystemThread::Role::helper) ids.push_back(thread.id);
  }
  std::ranges::sort(ids);
  return ids;
}

class Scan final : private MemoryNotes {
 public:
  Scan(const ScanRequest& request, Suspects& suspects)
      : asking_worker_(request.asking_worker),
        pause_(request.max_pause),
        marker_(map_, heap_.get(), suspects) {}

  void run(const RuntimeMemory& runtime, LeakReport& report) {
    pause_.begin();
    map_.space.read_mappings();
    const bool knows_heap = heap_ && heap_->add_blocks(map_);
    runtime.note(*this);
    skip_stale_slots(map_, parked_frames_);
    add_thread_stacks();
    map_.blocks.seal();
    if (knows_heap) heap_->mark_caches(map_);
    mark_skipped_blocks();
    for (const MemoryRange chunk : pause_.scratch()) not_roots_.add(chunk);
    map_.skipped.seal();

    marker_.start_from_tasks();
    scan_threads();
    scan_roots();
    marker_.finish();
    report.pause = pause_.end();
    report.scanned_bytes = map_.space.scanned_bytes();
    report.allocator = knows_heap ? heap_->name() : "";
  }

 private:
  struct Sleeper {
    std::uint64_t thread;
    Word left_at;
  };

  void add_task(const TaskMemory& task) override {
    marker_.add_task(task);
    if (task.stack.contains(task.wait)) parked_frames_.push_back({task.stack.begin, task.wait});
  }
  void add_stacks(MemoryRange stacks) override { not_roots_.add(stacks); }
  void add_running_stack(MemoryRange stack) override { running_stacks_.push_back(stack); }
  void add_sleeping_thread(std::uint64_t thread, Word left_at) override {
    sleepers_.push_back({thread, left_at});
  }
  void skip(MemoryRange range) override { map_.skipped.add(range); }
  void skip_block(MemoryRange block) override { skipped_blocks_.push_back(block); }
  std::uint64_t asking_worker() const noexcept override { return asking_worker_; }

  const Sleeper* as_sleeper(const StoppedThread& thread) const noexcept {
    const auto id = static_cast<std::uint64_t>(thread.id);
    const auto found = std::ranges::find(sleepers_, id, &Sleeper::thread);
    return found == sleepers_.end() ? nullptr : &*found;
  }

  bool is_inspector(const StoppedThread& thread) const noexcept {
    return std::ranges::binary_search(inspector_threads_, static_cast<std::uint64_t>(thread.id));
  }

  void add_thread_stacks() {
    const auto own_frame = reinterpret_cast<Word>(__builtin_frame_address(0));
    skip(own_stack_of(map_.space, false, pthread_self(), own_frame));
    skip_unused_stacks(map_);
    for (const StoppedThread& thread : pause_.threads()) {
      const Sleeper* sleeper = as_sleeper(thread);
      const Word lowest = sleeper ? sleeper->left_at : thread.registers.rsp - red_zone;
      const Word descriptor = thread.registers.fs_base;
      const MemoryRange stack = own_stack_of(map_.space, thread.id == getpid(), descriptor, lowest);
      if (stack.size() == 0) continue;
      skip({stack.begin, is_inspector(thread) && stack.contains(descriptor) ? descriptor : lowest});
      if (sleeper && sleeper->thread == asking_worker_) add_stuck_frames(thread, stack, lowest);
    }
  }

  // The thread that waits for the asking scheduler cannot use its variables meanwhile, although
  // another that has a pointer to one of them can. So its frames are a block.
  void add_stuck_frames(const StoppedThread& thread, MemoryRange stack, Word lowest) {
    const Word descriptor = thread.registers.fs_base;
    if (stack.contains(descriptor) || !main_frames_end_) return;
    stuck_frames_ = {lowest, *main_frames_end_};
    stuck_descriptor_ = {descriptor, descriptor + thread_descriptor_size};
    map_.blocks.add(stuck_frames_, stuck_frames_.size());
  }

  void mark_skipped_blocks() {
    for (const MemoryRange wanted : skipped_blocks_) {
      // An `operator new` of the program's may have cut it from something larger.
      const std::optional<Block> block = map_.blocks.find(wanted.begin);
      if (block && block->begin == wanted.begin && block->end >= wanted.end &&
          block->size() <= wanted.size() + wanted.size() / 4 + 16) {
        map_.blocks.mark(*block);
      }
    }
  }

  void scan_threads() {
    for (const StoppedThread& thread : pause_.threads()) {
      if (as_sleeper(thread) || is_inspector(thread)) continue;
      marker_.scan(MemoryRange::of(&thread, sizeof thread));
    }
    for (MemoryRange stack : running_stacks_) {
      for (const StoppedThread& thread : pause_.threads()) {
        if (!stack.contains(thread.registers.rsp)) continue;
        stack.begin = std::max<Word>(stack.begin, thread.registers.rsp - red_zone);
      }
      marker_.scan(stack);
    }
  }

  void scan_roots() {
    map_.blocks.for_each_range([&](MemoryRange range) { not_roots_.add(range); });
    not_roots_.seal();
    for (const Mapping& mapping : map_.space.mappings()) {
      const auto visit = [&](Word place, Word value) {
        // The C library remembers where the main thread's frames began.
        const bool is_bookkeeping =
            stuck_frames_.contains(value) &&
            (mapping.kind == Mapping::Kind::c_library || stuck_descriptor_.contains(place));
        if (!is_bookkeeping) marker_.visit(place, value);
      };
      not_roots_.for_each_gap(mapping, [&](MemoryRange root) {
        map_.skipped.for_each_gap(root,
                                  [&](MemoryRange part) { map_.space.for_each_word(part, visit); });
      });
    }
  }

  const std::uint64_t asking_worker_;
  const std::vector<std::uint64_t> inspector_threads_ = inspector_threads();
  const Word* const main_frames_end_ = static_cast<Word*>(dlsym(RTLD_DEFAULT, "__libc_stack_end"));
  Pause pause_;
  const std::unique_ptr<HeapReader> heap_ = make_heap_reader();
  MemoryMap map_{pause_};
  Marker marker_;
  Ranges not_roots_{pause_};
  std::pmr::vector<MemoryRange> running_stacks_{&pause_};
  std::pmr::vector<MemoryRange> parked_frames_{&pause_};
  std::pmr::vector<MemoryRange> skipped_blocks_{&pause_};
  std::pmr::vector<Sleeper> sleepers_{&pause_};
  MemoryRange stuck_frames_;
  MemoryRange stuck_descriptor_;
};

}  // namespace

void check_can_scan() {
  // Each moves variables or pointers to where the scan would miss them, or has locks of its own.
  for (const char* sanitizer : {"__asan_init", "__tsan_init", "__msan_init"}) {
    if (dlsym(RTLD_DEFAULT, sanitizer)) {
      throw std::runtime_error("weft: cannot find leaks in a program that has a sanitizer");
    }
  }
  if (prctl(PR_GET_DUMPABLE) != 1 && geteuid() != 0) {
    throw std::runtime_error(
        "weft: cannot find leaks in a process that is not dumpable, as after a change of user; "
        "prctl(PR_SET_DUMPABLE, 1) allows it");
  }
}

void scan_memory(const ScanRequest& request, const RuntimeMemory& runtime, Suspects& suspects,
                 LeakReport& report) {
  Scan scan(request, suspects);
  runtime.hold_still([&] { scan.run(runtime, report); });
}

}  // namespace weft::detail
