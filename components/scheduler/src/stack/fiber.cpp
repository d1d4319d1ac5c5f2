#include "stack/fiber.hpp"

#include <unwind.h>

#include <array>
#include <utility>

#include "platform/system.hpp"

namespace weft::detail {
namespace {

struct StartRequest : SwitchMessage {
  Fiber* fiber;
  Fiber::Entry entry;
};

struct UnwindRequest : SwitchMessage {
  std::array<std::uintptr_t, 128> addresses;
  std::size_t count;
};

_Unwind_Reason_Code add_frame(_Unwind_Context* frame, void* argument) {
  auto& trace = *static_cast<UnwindRequest*>(argument);
  const std::uintptr_t address = _Unwind_GetIP(frame);
  if (address == 0 || trace.count == trace.addresses.size()) return _URC_END_OF_STACK;
  trace.addresses[trace.count++] = address;
  return _URC_NO_REASON;
}

}  // namespace

Fiber::Fiber() noexcept : has_address_sanitizer_(address_sanitizer().start_switch != nullptr) {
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
    auto& start = static_cast<StartRequest&>(arrive(transfer));
    if (start.fiber->has_address_sanitizer_) announce_arrival(*start.from, nullptr);
    const Entry run = start.entry;
    run(start.fiber->serve_requests(start));
  };
  const std::size_t size = stack_.size() - skew;
  context_ = boost::context::detail::make_fcontext(stack_.data() + size, size, first_frame);
  // Not on this stack: the new fiber keeps the address, which the scan for leaks would follow.
  static constinit thread_local StartRequest start{};
  start = {{.request = [](SwitchMessage& /*start*/) {}}, this, entry};
  send_request(start);
  start = {};
}

void Fiber::discard() noexcept {
  if (has_address_sanitizer_) {
    // Only a fiber itself can give up its fake stack.
    SwitchMessage last{.request = [](SwitchMessage& /*last*/) {}, .is_last = true};
    send_request(last);
    address_sanitizer().unpoison(stack_.data(), stack_.size());
  }
#if WEFT_TSAN
  __tsan_destroy_fiber(tsan_fiber_);
#endif
  context_ = nullptr;
  last_task.store(nullptr, std::memory_order_relaxed);
  next_trim_pass = 0;
}

void Fiber::trim_below(const std::byte* lowest_in_use) noexcept {
  if (lowest_in_use <= stack_.data()) return;
  const auto unused = static_cast<std::size_t>(lowest_in_use - stack_.data());
  release_pages(stack_.first(unused - unused % page_size()));
}

// The fiber unwinds its own stack, which needs no knowledge of how registers are saved.
std::vector<std::uintptr_t> Fiber::backtrace() {
  constexpr std::ptrdiff_t room_for_unwinder = 16 << 10;
  if (static_cast<std::byte*>(context_) - stack_.data() < room_for_unwinder) return {};
  UnwindRequest trace{};
  trace.request = [](SwitchMessage& self) {
    _Unwind_Backtrace(add_frame, &static_cast<UnwindRequest&>(self));
  };
  send_request(trace);
  trim();
  return {trace.addresses.begin(), trace.addresses.begin() + trace.count};
}

// Not instrumented, or its own variables would be on the fake stack that it gives up.
[[gnu::noinline]] __attribute__((no_sanitize("address"))) SwitchMessage& Fiber::jump_announced(
    Fiber& target, SwitchMessage& message) noexcept {
  void* fake_stack = nullptr;
  address_sanitizer().start_switch(message.is_last && !message.request ? nullptr : &fake_stack,
                                   target.stack_.data(), target.stack_.size());
  const Transfer transfer = jump_to_context(target.context_, &message);
  announce_arrival(*static_cast<SwitchMessage*>(transfer.data)->from, fake_stack);
  return arrive(transfer);
}

void Fiber::announce_arrival(Fiber& from, void* fake_stack) noexcept {
  // This is how the bounds of a thread's own stack become known.
  const void* bottom = nullptr;
  std::size_t size = 0;
  address_sanitizer().finish_switch(fake_stack, &bottom, &size);
  from.stack_ = {static_cast<std::byte*>(const_cast<void*>(bottom)), size};
}

void Fiber::send_request(SwitchMessage& request) noexcept {
  Fiber requester;
  requester.jump(*this, request);
}

[[gnu::noinline]] SwitchMessage& Fiber::serve_requests(SwitchMessage& first) noexcept {
  SwitchMessage* received = &first;
  while (received->request) {
    // The reply reuses the requester's message, since this stack's frames may be about to go.
    std::exchange(received->request, nullptr)(*received);
    received = &jump(*received->from, *received);
  }
  return *received;
}

}  // namespace weft::detail
