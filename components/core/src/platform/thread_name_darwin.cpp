#include "platform/thread_name.hpp"

#include <pthread.h>

namespace weft::detail {

void get_thread_name(std::span<char> name) noexcept {
  pthread_getname_np(pthread_self(), name.data(), name.size());
}

void set_thread_name(const std::string& name) { pthread_setname_np(name.c_str()); }

}  // namespace weft::detail
