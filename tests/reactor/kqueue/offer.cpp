#include "backend/factory.hpp"

namespace weft::reactor::detail {
namespace {

[[maybe_unused]] const bool kqueue_is_offered = (factory_of(Backend::kqueue) = open_kqueue, true);

}  // namespace
}  // namespace weft::reactor::detail
