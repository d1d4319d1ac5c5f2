#include "profile_frames.hpp"

#include "task_text.hpp"
#include "text.hpp"

namespace weft::inspect {
namespace {

/// Removes `text` from the start of `rest`, if it is there.
bool skip_over(std::string_view& rest, std::string_view text) {
  if (!rest.starts_with(text)) return false;
  rest.remove_prefix(text.size());
  return true;
}

/// Follows the word `operator`: its sign, which may look like a bracket, or the space before a
/// word.
std::string_view operator_sign(std::string_view rest) {
  if (rest.starts_with("()") || rest.starts_with("[]")) return rest.substr(0, 2);
  if (rest.starts_with(' ')) return rest.substr(0, 1);
  return rest.substr(0, rest.find_first_not_of("<>=-+*/%^&|!~,"));
}

}  // namespace

std::string short_function(const v1::Frame& frame) {
  if (frame.function().empty()) return fmt::format("{:#x}", frame.address());
  if (frame.address() == 0) return safe(frame.function());
  // An inlined lambda has no other name, and all of them would be taken for one function.
  if (frame.function() == "operator()" && frame.has_site()) {
    const std::string site = show_site(frame.site());
    return "lambda in " + site.substr(0, site.rfind(':'));
  }
  std::string name;
  int depth = 0;
  for (std::string_view rest = frame.function(); !rest.empty();) {
    if (skip_over(rest, "(anonymous namespace)::") || skip_over(rest, "->")) continue;
    if (skip_over(rest, "operator")) {
      const std::string_view sign = operator_sign(rest);
      if (depth == 0) name.append("operator").append(sign);
      rest.remove_prefix(sign.size());
      continue;
    }
    const char letter = rest.front();
    rest.remove_prefix(1);
    if (letter == '<' || letter == '(' || letter == '[') {
      ++depth;
    } else if (letter == '>' || letter == ')' || letter == ']') {
      depth = std::max(depth - 1, 0);
    } else if (depth == 0 && letter != ' ') {
      name += letter;
    } else if (depth == 0 && !skip_over(rest, "const") && !skip_over(rest, "&&") &&
               !skip_over(rest, "&") && !rest.starts_with('[') && !rest.starts_with('<') &&
               !name.contains("operator ")) {
      name.clear();  // That was the type of the result.
    }
  }
  return safe(name.empty() ? frame.function() : name);
}

v1::Frame frame_of_await(const v1::Site& site) {
  v1::Frame frame;
  frame.set_function("co_await at " + show_site(site));
  *frame.mutable_site() = site;
  return frame;
}

ProfileFrames::ProfileFrames(const v1::Profile& profile) {
  for (const v1::Frame& frame : profile.frames()) by_address_[frame.address()].push_back(&frame);
}

std::span<const v1::Frame* const> ProfileFrames::at(std::uint64_t address) const {
  const auto found = by_address_.find(address);
  if (found == by_address_.end()) return {};
  return found->second;
}

}  // namespace weft::inspect
