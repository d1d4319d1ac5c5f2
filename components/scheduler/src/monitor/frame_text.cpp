#include "monitor/frame_text.hpp"

#include <cxxabi.h>

#include <array>
#include <charconv>
#include <cstdlib>
#include <memory>

#include "platform/symbols.hpp"

namespace weft::detail {
namespace {

std::string readable_function(const std::string& name) {
  const std::unique_ptr<char, void (*)(void*)> plain(
      name.starts_with("_Z") ? abi::__cxa_demangle(name.c_str(), nullptr, nullptr, nullptr)
                             : nullptr,
      std::free);
  return plain ? plain.get() : name;
}

}  // namespace

std::vector<std::string> describe_frames(std::span<const std::uintptr_t> stack) {
  // A return address may already belong to the next line, or function.
  std::vector<std::uintptr_t> calls;
  for (const std::uintptr_t address : stack) calls.push_back(address - 1);
  std::vector<std::string> frames;
  for (const CodePlace& place : locate_code(calls)) {
    std::array<char, 16> digits{};
    char* end = std::to_chars(digits.data(), digits.data() + digits.size(), place.offset, 16).ptr;
    std::string& text = frames.emplace_back(readable_function(place.function));
    text.append(text.empty() ? "(" : " (").append(place.file);
    text.append(place.file.empty() ? "0x" : "+0x").append(digits.data(), end) += ')';
  }
  return frames;
}

}  // namespace weft::detail
