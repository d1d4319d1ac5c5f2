// Each thread unwinds its own stack in a signal handler, and the caller collects the results.
//
// A handler takes a free slot, fills it and releases it as full; the caller acquires a full one,
// reads it and releases it as free. The slots and the handler stay for good, since a signal may
// still be on its way when its timer has gone.

#include <weft/core/detail/running_stack.hpp>
#include <weft/core/detail/signal_chain.hpp>
#include <weft/core/detail/system_thread.hpp>
#include <weft/core/detail/thread_state.hpp>

#include <array>
#include <cerrno>
#include <ctime>
#include <mutex>

#include "platform/cpu_timers.hpp"
#include "profiler/sample_table.hpp"

namespace weft::inspector::detail {
namespace {

struct CpuSlot {
  enum class State : std::uint8_t { free, filling, full };

  std::atomic<State> state{State::free};
  std::uint32_t periods = 0;
  std::uint64_t thread = 0;
  TaskId task = 0;
  weft::detail::TaskLabel label{};
  std::size_t depth = 0;
  std::array<std::uintptr_t, 128> stack{};
};

struct CpuSlots {
  std::array<CpuSlot, 1024> all{};
  std::atomic<std::size_t> next{0};
};

constinit std::mutex one_cpu_profile;
// Both are set before the handler is installed.
constinit std::atomic<CpuSlots*> cpu_slots{nullptr};
constinit weft::detail::SignalChain profile_chain;

void fill_slot(CpuSlot& slot) noexcept {
  const weft::detail::Waiter* task =
      weft::detail::this_thread().task.load(std::memory_order_relaxed);
  slot.thread = weft::detail::current_system_thread();
  // A task that has just ended has no id, and its record may have lost its memory.
  slot.task = task ? task->id.load() : 0;
  slot.label = {};
  if (slot.task != 0) task->label(slot.label);
  slot.depth = weft::detail::unwind_interrupted(slot.stack);
}

void on_profile_signal(int signal, siginfo_t* info, void* context) {
  CpuSlots& slots = *cpu_slots;
  const std::uint32_t periods = CpuTimers::periods_in(*info);
  if (periods == 0) {
    profile_chain.pass_on(signal, info, context);
    return;
  }
  CpuSlot& slot = slots.all[slots.next++ % slots.all.size()];
  if (auto free = CpuSlot::State::free;
      !slot.state.compare_exchange_strong(free, CpuSlot::State::filling)) {
    return;
  }
  const int saved_errno = errno;
  slot.periods = periods;
  fill_slot(slot);
  slot.state = CpuSlot::State::full;
  errno = saved_errno;
}

void install_profile_handler() {
  struct sigaction current{};
  sigaction(SIGPROF, nullptr, &current);
  if (current.sa_sigaction == on_profile_signal) return;
  const bool is_handled = current.sa_handler != SIG_DFL && current.sa_handler != SIG_IGN;
  // That handler may pass signals on to ours, and then the two would call each other for ever.
  if (cpu_slots && is_handled) {
    throw Refusal{grpc::FAILED_PRECONDITION, "the program has taken over SIGPROF"};
  }
  std::array<std::uintptr_t, 1> frame{};
  weft::detail::unwind_interrupted(frame);
  if (!cpu_slots) cpu_slots = new CpuSlots;
  profile_chain.install(SIGPROF, on_profile_signal, SA_RESTART | SA_ONSTACK);
}

void empty_slots(auto take) {
  for (CpuSlot& slot : cpu_slots.load()->all) {
    if (slot.state != CpuSlot::State::full) continue;
    take(slot);
    slot.state = CpuSlot::State::free;
  }
}

}  // namespace

void profile_cpu(Duration length, const grpc::ServerContext& context, SampleTable& table,
                 Parts<v1::Profile>& reply) {
  constexpr Duration period = std::chrono::milliseconds(10);
  constexpr Duration between_collections = std::chrono::milliseconds(20);
  const std::unique_lock held(one_cpu_profile, std::try_to_lock);
  if (!held) throw Refusal{grpc::FAILED_PRECONDITION, "another CPU profile is being recorded"};
  CpuTimers timers(period);
  install_profile_handler();
  empty_slots([](const CpuSlot& /*of an earlier profile*/) {});

  const Duration used_before = weft::detail::read_cpu_clock(CLOCK_PROCESS_CPUTIME_ID);
  const TimePoint end = std::chrono::steady_clock::now() + length;
  for (Duration left = length; left > Duration::zero();
       left = end - std::chrono::steady_clock::now()) {
    timers.cover_all_threads();
    record_for(std::min(left, between_collections), context);
    empty_slots([&](const CpuSlot& slot) {
      v1::Profile::Sample sample =
          sample_of(slot.task, slot.label.name.data(), {slot.label.file.data(), slot.label.line},
                    std::span(slot.stack).first(slot.depth));
      if (slot.task == 0) sample.set_thread(wire_text(timers.name_of(slot.thread)));
      SampleTable::Totals& totals = table.totals_of(std::move(sample));
      totals.count += slot.periods;
      totals.amount += slot.periods * to_nanoseconds(period);
    });
  }
  reply->set_period(to_nanoseconds(period));
  reply->set_process_cpu_seconds(
      to_seconds(weft::detail::read_cpu_clock(CLOCK_PROCESS_CPUTIME_ID) - used_before));
}

}  // namespace weft::inspector::detail
