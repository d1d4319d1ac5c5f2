#include <weft/channels/detail/name.hpp>
#include <weft/core/detail/diagnostics.hpp>

namespace weft::detail {

std::string Name::with_type(std::string_view type) const {
  return text_ ? std::string(type) + " " + in_quotes(*text_) : "an unnamed " + std::string(type);
}

}  // namespace weft::detail
