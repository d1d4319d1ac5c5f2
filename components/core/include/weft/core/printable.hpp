#pragma once

#include <string>
#include <string_view>

namespace weft {

/// A user's text made safe for one line of a terminal: control and direction characters and invalid
/// UTF-8 become `\xNN`, and a backslash is doubled. The result is valid UTF-8.
std::string printable(std::string_view text);

}  // namespace weft
