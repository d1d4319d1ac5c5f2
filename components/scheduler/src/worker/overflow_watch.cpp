#include "worker/overflow_watch.hpp"

#include <weft/core/detail/signal_chain.hpp>

#include <unistd.h>

#include <array>
#include <charconv>
#include <mutex>
#include <string_view>

#include "worker/job_stack.hpp"
#include "worker/worker.hpp"

namespace weft::detail {
namespace {

SignalChain segv_chain;
SignalChain bus_chain;  // what macOS raises at a guard

/// Builds a line without allocating or locking: the overflow may have happened inside malloc.
class SignalSafeLine {
 public:
  SignalSafeLine& operator<<(std::string_view text) noexcept {
    for (const char byte : text.substr(0, 200)) {
      if (size_ + 1 < bytes_.size()) bytes_[size_++] = byte >= ' ' && byte <= '~' ? byte : '?';
    }
    return *this;
  }

  SignalSafeLine& operator<<(std::uint64_t number) noexcept {
    std::array<char, 20> digits{};
    const char* end = std::to_chars(digits.data(), digits.data() + digits.size(), number).ptr;
    return *this << std::string_view(digits.data(), end);
  }

  void print() noexcept {
    bytes_[size_++] = '\n';
    [[maybe_unused]] const auto written = write(STDERR_FILENO, bytes_.data(), size_);
  }

 private:
  std::array<char, 800> bytes_{};
  std::size_t size_ = 0;
};

void print_overflow(const TaskRecord* task, std::size_t stack_size) noexcept {
  SignalSafeLine line;
  line << "weft: stack overflow";
  if (task) {
    line << " in task " << id_of(*task);
    const TaskExtras* extras = task->extras();
    if (extras && !extras->name.empty()) line << " \"" << extras->name << "\"";
    const std::source_location site = task->site.load(std::memory_order_relaxed);
    line << " (spawned at " << site.file_name() << ":" << site.line() << ")";
  }
  line << ": its stack is " << stack_size / 1024 << " KiB; raise "
       << (task && task->has_sized_stack()
               ? "its TaskOptions::stack_size"
               : "Config::stack_size or WEFT_STACK_SIZE, or set its TaskOptions::stack_size");
  line.print();
}

const Fiber* stack_guarded_by(const void* address) noexcept {
  if (const Worker* worker = Worker::current()) return worker->fiber_guarded_by(address);
  const Fiber* stack = current_job_stack();
  return stack && stack->is_in_guard(address) ? stack : nullptr;
}

void on_fault(int signal, siginfo_t* info, void* context) {
  if (const Fiber* overflowed = stack_guarded_by(info->si_addr)) {
    print_overflow(TaskRecord::current(), overflowed->stack().size());
  } else if ((signal == SIGSEGV ? segv_chain : bus_chain).pass_on(signal, info, context)) {
    return;
  }
  // Delivered when the handler returns, so that a core file shows the faulting frame.
  std::signal(signal, SIG_DFL);
  std::raise(signal);
}

}  // namespace

OverflowWatch::OverflowWatch() {
  static std::once_flag installed;
  std::call_once(installed, [] {
    segv_chain.install(SIGSEGV, on_fault, SA_ONSTACK);
    bus_chain.install(SIGBUS, on_fault, SA_ONSTACK);
  });
  stack_t stack{};
  sigaltstack(nullptr, &stack);
  if ((stack.ss_flags & SS_DISABLE) == 0) return;
  stack.ss_size = signal_stack_size;
  signal_stack_ = std::make_unique_for_overwrite<std::byte[]>(stack.ss_size);
  stack.ss_sp = signal_stack_.get();
  stack.ss_flags = 0;
  sigaltstack(&stack, nullptr);
}

OverflowWatch::~OverflowWatch() {
  if (!signal_stack_) return;
  stack_t stack{};
  sigaltstack(nullptr, &stack);
  stack.ss_flags = SS_DISABLE;
  sigaltstack(&stack, nullptr);
}

}  // namespace weft::detail
