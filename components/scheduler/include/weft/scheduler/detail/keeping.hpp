#pragma once

#include <weft/scheduler/detail/launch.hpp>

namespace weft::detail {

/// What `Work` gives when it is called, or the `Co` that it is.
template <class Work>
decltype(auto) begin_work(Work& work) {
  if constexpr (is_co<Work>) {
    return std::move(work);
  } else {
    return std::invoke(work);
  }
}

WEFT_BEGIN_COROUTINE_TEMPLATE
/// Does `work`, and gives its value, if any, to `sink->keep`. It is a fiber's function if `Work`
/// is.
template <class Work, class Sink>
struct Keeping {
  void operator()()
    requires Function<Work>
  {
    if constexpr (std::is_void_v<ValueOf<Work>>) {
      std::invoke(work);
    } else {
      sink->keep(std::invoke(work));
    }
  }

  Co<> operator()()
    requires(!Function<Work>)
  {
    Co<ValueOf<Work>> call = detail::begin_work(work);
    if constexpr (std::is_void_v<ValueOf<Work>>) {
      co_await std::move(call);
    } else {
      auto value = co_await std::move(call);
      sink->keep(std::move(value));
    }
  }

  Work work;
  Sink* sink;
};
WEFT_END_COROUTINE_TEMPLATE

}  // namespace weft::detail
