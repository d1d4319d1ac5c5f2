#include "fiber.hpp"

#include <unwind.h>

#include <array>
#include <utility>

namespace weft::detail {
namespace {

struct StartErrand : Handover {
  Fiber* fiber;
  Fiber::Entry entry;
};

struct BacktraceErrand : Handover {
  std::array<std::uintptr_t, 128> addresses;
  std::size_t count;
};

_Unwind_Reason_Code add_frame(_Unwind_Context* frame, void* argument) {
  auto& trace = *static_cast<BacktraceErrand*>(argument);
  const std::uintptr_t address = _Unwind_GetIP(frame);
  if (address == 0 || trace.count == trace.addresses.size()) return _URC_END_OF_STACK;
  trace.addresses[trace.count++] = address;
  return _URC_NO_REASON;
}

}  // namespace

Fiber::Fiber() noexcept {
#if WEFT_TSAN
  tsan_fiber_ = __tsan_get_current_fiber();
#endif
}

// The new fiber is entered at once, to be told its entry, and comes straight back. From then on it
// is suspended like any other.
void Fiber::start(Entry entry, std::size_t skew) noexcept {
#if WEFT_TSAN
  tsan_fiber_ = __tsan_create_fiber(0);
#endif
  const auto first_frame = [](Transfer transfer) {
    auto& start = static_cast<StartErrand&>(arrive(transfer, nullptr));
    const Entry run = start.entry;
    run(start.fiber->run_errands(start));
  };
  const std::size_t size = stack_.size() - skew;
  context_ = boost::context::detail::make_fcontext(stack_.data() + size, size, first_frame);
  StartErrand start{{.errand = [](Handover& /*start*/) {}}, this, entry};
  send_errand(start);
}

void Fiber::discard() noexcept {
#if WEFT_ASAN
  // Only a fiber itself can give up its fake stack.
  Handover last{.errand = [](Handover& /*last*/) {}, .is_last = true};
  send_errand(last);
  __asan_unpoison_memory_region(stack_.data(), stack_.size());
#endif
#if WEFT_TSAN
  __tsan_destroy_fiber(tsan_fiber_);
#endif
  context_ = nullptr;
}

// The fiber unwinds its own stack, which needs no knowledge of how registers are saved.
std::vector<std::uintptr_t> Fiber::backtrace() {
  constexpr std::ptrdiff_t room_for_unwinder = 16 << 10;
  if (static_cast<std::byte*>(context_) - stack_.data() < room_for_unwinder) return {};
  BacktraceErrand trace{};
  trace.errand = [](Handover& self) {
    _Unwind_Backtrace(add_frame, &static_cast<BacktraceErrand&>(self));
  };
  send_errand(trace);
  return {trace.addresses.begin(), trace.addresses.begin() + trace.count};
}

void Fiber::send_errand(Handover& errand) noexcept {
  Fiber visitor;
  visitor.jump(*this, errand);
}

[[gnu::noinline]] Handover& Fiber::run_errands(Handover& first) noexcept {
  Handover* received = &first;
  while (received->errand) {
    // The reply reuses the visitor's handover, since this stack's frames may be about to go.
    std::exchange(received->errand, nullptr)(*received);
    received = &jump(*received->from, *received);
  }
  return *received;
}

}  // namespace weft::detail
