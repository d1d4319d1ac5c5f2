// What newer/ declares, by way of the installed Boost.

#include <boost/context/detail/fcontext.hpp>

namespace boost::context::detail::newer {

transfer_t jump_fcontext(void* target, void* data) { return detail::jump_fcontext(target, data); }

void* make_fcontext(void* top, std::size_t size, void (*entry)(transfer_t)) {
  return detail::make_fcontext(top, size, entry);
}

}  // namespace boost::context::detail::newer
