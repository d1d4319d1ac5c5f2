#pragma once

// The calls that one poll makes on behalf of parked tasks. Each is over when its function returns.

#include <vector>

#include "backend/poller.hpp"
#include "backend/ring.hpp"

namespace weft::reactor::detail {

class Descriptor;
struct DeferredSend;

struct Delivery {
  Descriptor* descriptor;
  Events events;
};

// Each returns how many calls shared a system call with others.

/// Tells the descriptors of their events, and receives for those whose readers allow it.
std::size_t deliver_and_receive(Ring& ring, std::span<const Delivery> deliveries) noexcept;
/// Sends, and wakes the writers.
std::size_t send_together(Ring& ring, std::span<DeferredSend* const> sends) noexcept;
/// Finishes the reads that the page cache can serve, and takes them out of `requests`.
std::size_t read_cached_together(Ring& ring, std::vector<Request*>& requests) noexcept;

}  // namespace weft::reactor::detail
