#include <weft/core/detail/cpus.hpp>

#include <thread>

namespace weft::detail {

std::size_t allowed_cpus() noexcept { return std::thread::hardware_concurrency(); }

}  // namespace weft::detail
