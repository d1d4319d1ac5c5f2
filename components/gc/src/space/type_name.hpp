#pragma once

#include <weft/gc/detail/type_info.hpp>

#include <string>
#include <string_view>

namespace weft::gc::detail {

/// g++ writes "... [with T = Name]" and clang "... [T = Name]".
inline std::string name_in(std::string_view signature) {
  constexpr std::string_view before = "T = ";
  const std::size_t found = signature.find(before);
  if (found == std::string_view::npos) return std::string(signature);
  const std::size_t begin = found + before.size();
  return std::string(signature.substr(begin, signature.size() - 1 - begin));
}

inline std::string name_of(const TypeInfo& type) {
  return type.name ? type.name : name_in(type.signature());
}

}  // namespace weft::gc::detail
