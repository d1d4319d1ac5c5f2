#include <weft/channels/detail/feed.hpp>

#include <algorithm>

namespace weft::detail {

Feed::Feed(Keeps keeps, std::size_t its_capacity, std::string_view its_name, const Message& first)
    : ChannelCore(its_capacity, its_name), keeps_(keeps) {
  if (first) publish(first, false);
}

void Feed::abandon(Side side) noexcept {
  if (side == Side::sender) close();
}

bool Feed::publish(const Message& message, bool needs_reader) {
  Message evicted;
  WakeList woken;
  const std::lock_guard held(lock);
  if (closed || (needs_reader && readers_ == 0)) return false;
  log_.push_back({message, readers_});
  ++entered;
  last_sender.note_caller();
  if (log_.size() > capacity) {
    evicted = std::move(log_.front().message);
    log_.pop_front();
    ++left;
  }
  woken.claim_all(receivers, Outcome::retry);
  return true;
}

Feed::Message Feed::latest() const noexcept {
  const std::lock_guard held(lock);
  return log_.back().message;
}

std::size_t Feed::reader_count() const noexcept {
  const std::lock_guard held(lock);
  return readers_;
}

std::size_t Feed::unread(const std::uint64_t& position) const noexcept {
  const std::lock_guard held(lock);
  return static_cast<std::size_t>(entered - std::max(position, left));
}

Feed::Message Feed::pass(std::uint64_t& position) noexcept {
  Entry& entry = log_[position++ - left];
  if (--entry.readers_to_come > 0 || keeps_ == Keeps::latest) return entry.message;
  Message last_copy = std::move(entry.message);
  // A reader that is leaving may still hold up an earlier entry, and then clears this one too.
  for (; !log_.empty() && log_.front().readers_to_come == 0; ++left) log_.pop_front();
  return last_copy;
}

bool Feed::read(std::uint64_t& position, Reading& out) noexcept {
  const std::lock_guard held(lock);
  if (position == entered) return closed;
  last_receiver.note_caller();
  const std::uint64_t missed = std::max(position, left) - position;
  position += missed;
  if (missed > 0 && keeps_ == Keeps::unread) {
    out.missed = missed;
  } else {
    out.message = pass(position);
  }
  return true;
}

void Feed::add_reader(std::uint64_t& position, const std::uint64_t* beside) noexcept {
  const std::lock_guard held(lock);
  ++readers_;
  position = beside ? *beside : entered;
  for (std::uint64_t number = std::max(position, left); number < entered; ++number) {
    ++log_[number - left].readers_to_come;
  }
}

void Feed::remove_reader(std::uint64_t& position) noexcept {
  std::unique_lock held(lock);
  --readers_;
  // One message at a time, as each may be the last copy. Later ones no longer count this reader.
  const std::uint64_t end = entered;
  while ((position = std::max(position, left)) < end) {
    Message passed = pass(position);
    held.unlock();
    passed.reset();
    held.lock();
  }
}

FeedReader::FeedReader(Feed& feed) noexcept : ChannelEnd(feed) {
  feed.add_reader(position_, nullptr);
}

FeedReader::FeedReader(const FeedReader& other) noexcept : ChannelEnd(other) {
  if (*this) state().add_reader(position_, &other.position_);
}

FeedReader& FeedReader::operator=(FeedReader other) noexcept {
  std::swap<ChannelEnd>(*this, other);
  std::swap(position_, other.position_);
  return *this;
}

FeedReader::~FeedReader() {
  if (*this) state().remove_reader(position_);
}

bool FeedWait::enlist(Ticket given) noexcept {
  return enlist_unless(given, [this] { return *position_ != channel().entered; });
}

}  // namespace weft::detail
