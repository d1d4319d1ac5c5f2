#pragma once

// The frames of a profile, as people read them.

#include <span>
#include <string>
#include <unordered_map>

#include "source.hpp"

namespace weft::inspect {

/// `void ns::Box<int>::put(int) const` as `ns::Box::put`, and a frame with no symbol as its
/// address.
std::string short_function(const v1::Frame& frame);

/// A frame that stands for a suspended `co_await`.
v1::Frame frame_of_await(const v1::Site& site);

/// Finds the frames of an address in `Profile.frames`, which it refers to.
class ProfileFrames {
 public:
  explicit ProfileFrames(const v1::Profile& profile);

  /// Innermost first; empty if the profile lacks them.
  std::span<const v1::Frame* const> at(std::uint64_t address) const;

 private:
  std::unordered_map<std::uint64_t, std::vector<const v1::Frame*>> by_address_;
};

}  // namespace weft::inspect
