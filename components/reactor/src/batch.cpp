// A batch holds one side's lock of each of its sockets. It only tries those locks, and leaves
// whatever is busy until it holds none, so two batches cannot wait for each other.

#include "batch.hpp"

#include <array>

#include "descriptor.hpp"
#include "io/file_job.hpp"

namespace weft::reactor::detail {
namespace {

/// More would save nothing, and keep the sockets locked for longer.
constexpr std::size_t most_calls = 32;

/// Calls `handle` with each run of at most `most_calls` items, and adds up what it returns.
template <class Item>
std::size_t in_runs(std::span<Item> items, auto handle) noexcept {
  std::size_t sum = 0;
  for (std::size_t first = 0; first < items.size(); first += most_calls) {
    sum += handle(items.subspan(first, std::min(most_calls, items.size() - first)));
  }
  return sum;
}

std::size_t perform_if_worthwhile(Ring& ring, std::span<Call> calls) noexcept {
  return calls.size() < Ring::fewest_worth_a_batch ? 0 : ring.perform(calls);
}

}  // namespace

std::size_t deliver_and_receive(Ring& ring, std::span<const Delivery> deliveries) noexcept {
  return in_runs(deliveries, [&ring](std::span<const Delivery> run) {
    std::array<Call, most_calls> calls;
    std::array<DescriptorWaiter*, most_calls> readers{};
    std::size_t count = 0;
    for (std::size_t index = 0; index < run.size(); ++index) {
      if ((run[index].events & ~event::writable) != event::readable) continue;
      readers[index] = run[index].descriptor->begin_receive(calls[count]);
      if (readers[index]) ++count;
    }
    const std::size_t made = perform_if_worthwhile(ring, std::span(calls).first(count));
    count = 0;
    for (std::size_t index = 0; index < run.size(); ++index) {
      if (readers[index]) run[index].descriptor->end_receive(*readers[index], calls[count++]);
    }
    for (std::size_t index = 0; index < run.size(); ++index) {
      const auto [descriptor, events] = run[index];
      if (readers[index]) readers[index]->ticket.wake();
      descriptor->on_events(readers[index] ? events & ~event::readable : events);
    }
    return made;
  });
}

std::size_t send_together(Ring& ring, std::span<DeferredSend* const> sends) noexcept {
  return in_runs(sends, [&ring](std::span<DeferredSend* const> run) {
    std::array<Call, most_calls> calls;
    std::array<bool, most_calls> joined{};
    std::size_t count = 0;
    for (std::size_t index = 0; index < run.size(); ++index) {
      joined[index] = run[index]->descriptor->begin_send(*run[index], calls[count]);
      if (joined[index]) ++count;
    }
    const std::size_t made = perform_if_worthwhile(ring, std::span(calls).first(count));
    count = 0;
    for (std::size_t index = 0; index < run.size(); ++index) {
      if (joined[index]) run[index]->descriptor->end_send(calls[count++]);
    }
    for (std::size_t index = 0; index < run.size(); ++index) {
      if (!joined[index]) {
        Descriptor& descriptor = *run[index]->descriptor;
        const Locked held(descriptor.side(Direction::write).lock);
        descriptor.flush_send();
      }
      run[index]->claimed.wake();
    }
    return made;
  });
}

std::size_t read_cached_together(Ring& ring, std::vector<Request*>& requests) noexcept {
  const auto is_short_read = [](const Request* request) {
    return request->kind == Request::Kind::read && request->memory.size() <= longest_inline_copy;
  };
  const std::size_t shared = in_runs(std::span(requests), [&](std::span<Request*> run) {
    std::array<Call, most_calls> calls;
    std::size_t count = 0;
    for (const Request* request : run) {
      if (!is_short_read(request)) continue;
      calls[count++] = {Call::Kind::read_cached, request->fd, request->memory, request->offset};
    }
    const std::size_t made = perform_if_worthwhile(ring, std::span(calls).first(count));
    for (Call& call : std::span(calls).subspan(made, count - made)) {
      call.result = static_cast<int>(read_if_cached(call.fd, call.memory, call.offset));
    }
    count = 0;
    for (Request*& request : run) {
      if (!is_short_read(request)) continue;
      // As with `read_if_cached`, 0 says nothing.
      if (const int got = calls[count++].result; got > 0) std::exchange(request, {})->on_done(got);
    }
    return made;
  });
  std::erase(requests, nullptr);
  return shared;
}

}  // namespace weft::reactor::detail
