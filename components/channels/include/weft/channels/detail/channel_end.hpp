#pragma once

#include <weft/channels/detail/channel_core.hpp>
#include <weft/core/detail/access.hpp>

#include <utility>

namespace weft::detail {

[[noreturn]] void throw_empty_end();

/// Says that the channel has counted the new end already.
struct Counted {};

/// A counted reference to one side of a channel, with what all such handles offer.
template <class State, Side OwnSide>
class ChannelEnd {
 public:
  /// Refers to no channel, like an end that was moved from. Using it throws `std::logic_error`.
  ChannelEnd() noexcept = default;
  ChannelEnd(const ChannelEnd& other) noexcept : state_(other.state_) {
    if (state_) state_->add_end(OwnSide);
  }
  ChannelEnd(ChannelEnd&& other) noexcept : state_(std::exchange(other.state_, nullptr)) {}
  ChannelEnd& operator=(ChannelEnd other) noexcept {
    std::swap(state_, other.state_);
    return *this;
  }
  ~ChannelEnd() {
    if (state_) state_->drop_end(OwnSide);
  }

  /// Whether it refers to a channel.
  explicit operator bool() const noexcept { return state_ != nullptr; }

  /// Closes the channel for every end. Sends fail from now on; what is buffered can be received.
  void close() const { state().close(); }
  bool is_closed() const { return state().is_closed(); }
  /// How many items are buffered. It may be stale at once.
  std::size_t size() const { return state().size(); }
  std::size_t capacity() const { return state().capacity; }
  std::string_view name() const { return state().name.view(); }

 protected:
  friend Access;
  explicit ChannelEnd(State& state) noexcept : state_(&state) { state.add_end(OwnSide); }
  ChannelEnd(State& state, Counted /*tag*/) noexcept : state_(&state) {}

  State& state() const {
    if (!state_) [[unlikely]] {
      throw_empty_end();
    }
    return static_cast<State&>(*state_);
  }

 private:
  ChannelCore* state_ = nullptr;  // not a State, so that an item may hold ends of its own channel
};

}  // namespace weft::detail
