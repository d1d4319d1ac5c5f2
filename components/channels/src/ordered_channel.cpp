#include <weft/channels/detail/ordered_state.hpp>

#include <stdexcept>

namespace weft::detail {

void throw_second_receive() {
  throw std::logic_error("weft: an OrderedReceiver allows one receive at a time");
}

void throw_unjoinable() {
  throw std::invalid_argument("weft: an ordered channel was given a handle that holds no task");
}

}  // namespace weft::detail
