#include "platform/thread_name.hpp"

#include <pthread.h>

namespace weft::detail {

void get_thread_name(std::span<char> name) noexcept {
  pthread_getname_np(pthread_self(), name.data(), name.size());
}

void set_thread_name(const std::string& name) {
  constexpr std::size_t longest = 15;
  pthread_setname_np(pthread_self(), name.substr(0, longest).c_str());
}

}  // namespace weft::detail
