#pragma once

#include <utility>

namespace weft::detail {

/// A public class befriends this to keep a constructor for weft's own use.
struct Access {
  template <class T, class... Args>
  static T make(Args&&... args) {
    return T(std::forward<Args>(args)...);
  }
};

}  // namespace weft::detail
