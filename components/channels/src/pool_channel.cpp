#include <weft/channels/detail/pool_state.hpp>

#include <stdexcept>

namespace weft::detail {

void throw_ended_lease() {
  throw std::logic_error("weft: this Lease is empty: it was released, moved from or never set");
}

void throw_no_create() {
  throw std::invalid_argument("weft: a PoolChannel needs a function that creates its objects");
}

}  // namespace weft::detail
