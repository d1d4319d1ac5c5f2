#pragma once

// The log behind broadcast and latest-value channels. Messages are shared and immutable, so readers
// copy them outside the lock.
//
// Invariants, beside those of ChannelCore
// - The log holds the messages numbered from `left` to just below `entered`, at most `capacity`.
// - A reader is a position: the number of the message it reads next. The lock guards it.
// - An entry counts the readers that have yet to pass it, and goes when none is left, unless it is
//   the latest value.

#include <weft/channels/detail/channel_end.hpp>

#include <deque>
#include <memory>

namespace weft::detail {

class Feed final : public ChannelCore {
 public:
  using Message = std::shared_ptr<const void>;
  enum class Keeps : bool { unread, latest };

  /// Empty if the feed is closed and the reader has reached its end.
  struct Reading {
    Message message;
    std::uint64_t missed = 0;
  };

  Feed(Keeps keeps, std::size_t its_capacity, std::string_view its_name, const Message& first = {});

  /// False if it is closed, or `needs_reader` and there is none.
  bool publish(const Message& message, bool needs_reader);
  Message latest() const noexcept;
  std::size_t reader_count() const noexcept;

  /// Starts `position` at `beside`, or else after the latest message.
  void add_reader(std::uint64_t& position, const std::uint64_t* beside) noexcept;
  void remove_reader(std::uint64_t& position) noexcept;
  /// False if the reader has to wait.
  bool read(std::uint64_t& position, Reading& out) noexcept;
  std::size_t unread(const std::uint64_t& position) const noexcept;

 private:
  struct Entry {
    Message message;
    std::size_t readers_to_come;
  };

  ~Feed() override = default;
  void abandon(Side side) noexcept override;
  Message pass(std::uint64_t& position) noexcept;

  const Keeps keeps_;
  std::size_t readers_ = 0;
  std::deque<Entry> log_;
};

/// A receiving end with its own position, which a copy starts from.
class FeedReader : public ChannelEnd<Feed, Side::receiver> {
 public:
  FeedReader() noexcept = default;
  FeedReader(const FeedReader& other) noexcept;
  FeedReader(FeedReader&& other) noexcept = default;
  FeedReader& operator=(FeedReader other) noexcept;
  ~FeedReader();

  /// How many messages this receiver has yet to read.
  std::size_t size() const { return state().unread(position_); }

 private:
  friend Access;
  friend class FeedWait;

  explicit FeedReader(Feed& feed) noexcept;

  mutable std::uint64_t position_ = 0;
};

class FeedWait : public ChannelWait<Feed, Side::receiver> {
 public:
  bool try_complete() final { return channel().read(*position_, reading_); }
  bool enlist(Ticket given) noexcept final;

 protected:
  explicit FeedWait(const FeedReader& reader)
      : ChannelWait(reader.state()), position_(&reader.position_) {}
  FeedWait(const FeedWait&) = default;
  ~FeedWait() = default;

  Feed::Reading take_reading() noexcept { return std::exchange(reading_, {}); }

 private:
  std::uint64_t* position_;
  Feed::Reading reading_;
};

}  // namespace weft::detail
