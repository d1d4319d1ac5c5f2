#include "tracer.hpp"

#include <dirent.h>
#include <elf.h>
#include <linux/futex.h>
#include <sched.h>
#include <sys/prctl.h>
#include <sys/ptrace.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <sys/wait.h>

#include <algorithm>
#include <charconv>
#include <csignal>
#include <cstring>
#include <stdexcept>
#include <string_view>

#include "../../platform/system_threads.hpp"

namespace weft::detail {
namespace {

long trace_call(long request, pid_t thread, long address = 0, const void* data = nullptr) noexcept {
  return syscall(SYS_ptrace, request, static_cast<long>(thread), address, data);
}

bool await_child(pid_t child, int& status) noexcept {
  return syscall(SYS_wait4, static_cast<long>(child), &status, __WALL, nullptr) == child;
}

void wait_on(std::atomic<std::uint32_t>& word, std::uint32_t seen, const timespec* limit) noexcept {
  syscall(SYS_futex, &word, FUTEX_WAIT, seen, limit);
}

void announce(std::atomic<std::uint32_t>& word, std::uint32_t from, std::uint32_t to) noexcept {
  word.compare_exchange_strong(from, to);
  syscall(SYS_futex, &word, FUTEX_WAKE, 1);
}

// Before Linux 5.16, a filter that kills the tracer would kill all who share its memory.
bool filter_kills_tracers() noexcept {
  if (prctl(PR_GET_SECCOMP) <= 0) return false;
  const auto copy = static_cast<pid_t>(syscall(SYS_clone, 0L, 0L, 0L, 0L, 0L));
  if (copy == 0) {
    prctl(PR_SET_DUMPABLE, 0L);
    trace_call(PTRACE_SEIZE, 0);
    _exit(0);
  }
  int status = 0;
  return copy > 0 && await_child(copy, status) && WIFSIGNALED(status);
}

// The kernel fails these with EINTR after a stop, and restarts the rest. Those with a time limit of
// their own are left to fail, as starting it anew would make a timer late.
bool is_safe_to_restart(const user_regs_struct& registers) noexcept {
  constexpr std::array untimed{SYS_read,   SYS_readv,   SYS_write,    SYS_writev,
                               SYS_accept, SYS_accept4, SYS_recvfrom, SYS_recvmsg,
                               SYS_sendto, SYS_sendmsg, SYS_semop};
  const auto call = static_cast<long>(registers.orig_rax);
  if (call == SYS_epoll_wait || call == SYS_epoll_pwait) return static_cast<int>(registers.r10) < 0;
  if (call == SYS_semtimedop) return registers.r10 == 0;
  if (call == SYS_rt_sigtimedwait) return registers.rdx == 0;
  return std::ranges::count(untimed, call) > 0;
}

/// False if the thread has exited instead.
bool await_stop(pid_t thread) noexcept {
  for (int status = 0; await_child(thread, status) && WIFSTOPPED(status);) {
    if (status >> 16 == PTRACE_EVENT_STOP) return true;
    // It has stopped for a signal of the program's, which it must still get.
    trace_call(PTRACE_INTERRUPT, thread);
    trace_call(PTRACE_CONT, thread, 0, reinterpret_cast<void*>(std::intptr_t{WSTOPSIG(status)}));
  }
  return false;
}

bool read_registers(StoppedThread& thread) noexcept {
  if (trace_call(PTRACE_GETREGS, thread.id, 0, &thread.registers) != 0) return false;
  const iovec room{thread.vector_registers.data(), sizeof thread.vector_registers};
  if (iovec filled = room; trace_call(PTRACE_GETREGSET, thread.id, NT_X86_XSTATE, &filled) != 0 &&
                           trace_call(PTRACE_GETFPREGS, thread.id, 0, room.iov_base) != 0) {
    return false;
  }
  if (static_cast<long>(thread.registers.rax) == -EINTR && is_safe_to_restart(thread.registers)) {
    constexpr long restart_unless_handled = -514;  // the kernel's ERESTARTNOHAND
    trace_call(PTRACE_POKEUSER, thread.id, offsetof(user_regs_struct, rax),
               reinterpret_cast<void*>(restart_unless_handled));
  }
  return true;
}

}  // namespace

void Tracer::prepare(std::pmr::memory_resource& memory) {
  const auto threads = list_system_threads();
  if (!threads) throw std::runtime_error("weft: finding leaks needs this process's own /proc");
  static const bool is_filtered = filter_kills_tracers();
  if (is_filtered) throw std::runtime_error("weft: cannot find leaks: seccomp forbids ptrace");
  tasks_.emplace("/proc/self/task");
  constexpr std::size_t stack_size = 64 << 10;
  stack_ = {static_cast<std::byte*>(memory.allocate(stack_size)), stack_size};
  const std::size_t most = 2 * threads->size() + 256;
  room_ = {static_cast<StoppedThread*>(memory.allocate(most * sizeof(StoppedThread))), most};
  caller_ = gettid();
  program_ = getpid();
}

// Yama wants the program's leave, which replaces any that it has given to a crash handler. So that
// is given only after a refusal. It lapses with the tracer.
Tracer::Result Tracer::stop_threads(TimePoint deadline) noexcept {
  const Result result = run_once(deadline, false);
  if (result != Result::refused) return result;
  release();
  return run_once(deadline, true);
}

Tracer::Result Tracer::run_once(TimePoint deadline, bool with_leave) noexcept {
  count_ = 0;
  step_ = waiting_for_leave;
  // With no signal at its end, the program's own waits for children do not see it.
  constexpr int flags = CLONE_VM | CLONE_FS | CLONE_FILES | CLONE_UNTRACED | CLONE_CHILD_CLEARTID;
  tracer_ = std::max(
      0, clone(trace, stack_.data() + stack_.size(), flags, this, nullptr, nullptr, &step_));
  if (tracer_ == 0) return Result::no_process;
  if (with_leave) prctl(PR_SET_PTRACER, static_cast<long>(tracer_));
  announce(step_, waiting_for_leave, working);
  while (step_ == working) {
    if (std::chrono::steady_clock::now() >= deadline) return Result::late;
    constexpr timespec nap{0, 5'000'000};
    wait_on(step_, working, &nap);
  }
  return step_ == done ? result_ : Result::refused;
}

bool Tracer::release() noexcept {
  if (tracer_ == 0) return false;
  const bool was_holding = step_ == done;
  kill(tracer_, SIGKILL);
  int status = 0;
  await_child(std::exchange(tracer_, 0), status);
  return was_holding;
}

int Tracer::trace(void* self) noexcept {
  Tracer& tracer = *static_cast<Tracer*>(self);
  prctl(PR_SET_PDEATHSIG, static_cast<long>(SIGKILL));
  if (getppid() != tracer.program_) return 0;
  while (tracer.step_ == waiting_for_leave) wait_on(tracer.step_, waiting_for_leave, nullptr);

  // A thread that was still running may have started another, so this ends with a round that finds
  // none.
  for (bool found_more = true; found_more;) {
    const std::size_t known = tracer.count_;
    tracer.result_ = tracer.seize_new_threads();
    found_more = tracer.result_ == Result::stopped && tracer.count_ > known;
    const std::size_t seized = std::exchange(tracer.count_, known);
    for (std::size_t index = known; index < seized; ++index) {
      StoppedThread& thread = tracer.room_[tracer.count_];
      thread.id = tracer.room_[index].id;
      if (!await_stop(thread.id)) continue;
      if (!read_registers(thread)) tracer.result_ = Result::refused;
      ++tracer.count_;
    }
    found_more = found_more && tracer.result_ == Result::stopped;
  }
  announce(tracer.step_, working, done);
  for (;;) syscall(SYS_pause);
}

Tracer::Result Tracer::seize_new_threads() noexcept {
  for (bool is_whole = false; !is_whole;) {
    is_whole = true;
    lseek(tasks_->number(), 0, SEEK_SET);
    alignas(dirent64) std::array<char, 8192> entries;
    while (const ssize_t size = getdents64(tasks_->number(), entries.data(), entries.size())) {
      if (size < 0) return Result::refused;
      for (const char* at = entries.data(); at < entries.data() + size;) {
        const auto& entry = *reinterpret_cast<const dirent64*>(at);
        at += entry.d_reclen;
        pid_t id = 0;
        std::from_chars(entry.d_name, entry.d_name + std::strlen(entry.d_name), id);
        if (id == 0 || id == caller_ || std::ranges::count(threads(), id, &StoppedThread::id) > 0) {
          continue;
        }
        if (count_ == room_.size()) return Result::crowded;
        if (trace_call(PTRACE_SEIZE, id) == 0) {
          trace_call(PTRACE_INTERRUPT, id);
          room_[count_++].id = id;
        } else if (!has_exited(entry.d_name)) {
          return Result::refused;
        } else if (id != program_) {
          is_whole = false;  // A listing may skip others when one leaves it.
        }
      }
    }
  }
  return Result::stopped;
}

bool Tracer::has_exited(const char* thread) const noexcept {
  std::array<char, 128> text{};
  std::ranges::copy("/stat", std::ranges::copy(std::string_view(thread), text.begin()).out);
  const auto file = syscall(SYS_openat, tasks_->number(), text.data(), O_RDONLY | O_CLOEXEC);
  if (file < 0) return errno == ENOENT || errno == ESRCH;
  const long size = syscall(SYS_read, file, text.data(), text.size());
  syscall(SYS_close, file);
  if (size <= 0) return true;
  const std::string_view line(text.data(), static_cast<std::size_t>(size));
  const std::string_view state = line.substr(line.rfind(')') + 1);
  return state.starts_with(" Z") || state.starts_with(" X");
}

}  // namespace weft::detail
