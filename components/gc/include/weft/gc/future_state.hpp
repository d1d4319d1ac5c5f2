#pragma once

#include <cstdint>

namespace weft::gc {

/// A `Future` leaves `pending` once, for good.
enum class FutureState : std::uint8_t { pending, completed, failed, cancelled };

}  // namespace weft::gc
