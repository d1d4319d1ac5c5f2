#include "descriptor.hpp"

#include <weft/reactor/errors.hpp>

#include <sys/socket.h>

#include "reactor_group.hpp"

namespace weft::reactor::detail {
namespace {

// Past this much unread input, the socket's own buffer takes over, and pushes back on the peer.
// Until the receive has stopped, the back end can fill each of its buffers twice more.
constexpr std::size_t most_received_ahead = 32768;

constexpr Events event_for(Direction direction) noexcept {
  return direction == Direction::read ? event::readable : event::writable;
}

void make_ready(Descriptor::Side& side, WakeList& woken) noexcept {
  side.ready = true;
  woken.claim_all(side.waiters, Outcome::retry);
}

}  // namespace

class Descriptor::Exclusive {
 public:
  explicit Exclusive(Descriptor& descriptor) noexcept
      : sides_(descriptor.sides_), reading_(sides_[0].lock), writing_(sides_[1].lock) {}

  void wake_all() noexcept {
    for (Side& side : sides_) make_ready(side, woken_);
  }

 private:
  WakeList woken_;
  std::array<Side, 2>& sides_;
  std::lock_guard<SpinLock> reading_;
  std::lock_guard<SpinLock> writing_;
};

Descriptor::Descriptor(OwnedFd owned, Type type) noexcept
    : number_(owned.get()), owned_(std::move(owned)), type_(type) {
  send_.fd = fd = owned_.get();
  send_.kind = Kind::send;
  send_.owner = this;
}

Descriptor::~Descriptor() = default;

DescriptorPtr Descriptor::make(OwnedFd owned, Type type) {
  return std::make_shared<Descriptor>(std::move(owned), type);
}

void Descriptor::close() noexcept {
  Reactor* receiver = nullptr;
  {
    Exclusive held(*this);
    if (number_.exchange(-1, std::memory_order_relaxed) < 0) return;
    error_ = Errc::closed;
    // A forked child shares its parent's poller, and must leave that alone.
    const bool inherited = home_ && home_->is_inherited();
    if (!inherited) {
      move_out();
      receiver = receiver_;
    }
    if (inherited) uses_ = 1;
    drop_use();
    held.wake_all();
  }
  // The peer hears of the close only once the receive has ended.
  if (receiver && receiver == Reactor::of_this_worker()) receiver->poll();
}

void Descriptor::drop_use() noexcept {
  if (--uses_ == 0) owned_ = {};
}

void Descriptor::leave(Reactor& home) noexcept {
  Exclusive held(*this);
  if (home_.get() != &home) return;
  move_out();
  held.wake_all();
}

void Descriptor::fail(Reactor& home) noexcept {
  Exclusive held(*this);
  if (home_.get() != &home) return;
  error_ = io::IoErrc::reactor_failed;
  held.wake_all();
}

void Descriptor::move_out() noexcept {
  if (!home_) return;
  stop_receiving();
  if (watched_ != 0) home_->poller().unwatch(fd, std::exchange(watched_, 0));
  for (Side& side : sides_) side.watched = false;
  std::exchange(home_, nullptr)->release(shared_from_this());
}

Result<void> Descriptor::find_home() noexcept {
  const Result<Reactor*> local = reactor_for_caller();
  if (!local) return failure(local.error());
  Reactor& home = (*local)->group().choose_home(**local);
  const Result<void> admitted = home.admit(shared_from_this());
  if (admitted) home_ = home.shared_from_this();
  return admitted;
}

Result<void> Descriptor::expect(Direction direction) noexcept {
  const bool reads = direction == Direction::read;
  if (side(direction).watched && !home_->is_inherited()) return {};
  if (reads && receiver_ && !receiver_->is_inherited()) return {};
  const std::lock_guard held(home_lock_);
  if (!home_) {
    if (const Result<void> found = find_home(); !found) return found;
  }
  if (home_->is_inherited()) return failure(io::IoErrc::forked);
  if (reads && start_receiving()) return {};
  const Events wanted = watched_ | event_for(direction);
  const Result<void> watching = home_->poller().watch(fd, *this, watched_, wanted);
  if (watching) {
    watched_ = wanted;
    side(direction).watched = true;
  }
  return watching;
}

bool Descriptor::start_receiving() noexcept {
  if (type_ != Type::tcp_stream || is_bulk_ || !home_->submit(*this)) return false;
  ++uses_;
  self_ = shared_from_this();
  receiver_ = home_.get();
  return true;
}

void Descriptor::stop_receiving() noexcept {
  if (receiver_ && !std::exchange(is_stopping_, true)) receiver_->cancel(*this);
}

Result<std::size_t> Descriptor::read_fresh(io::MutableBytes buffer) noexcept {
  if (receiver_) return failure(EAGAIN);
  if (read_error_ != 0) return failure(std::exchange(read_error_, 0));
  if (type_ == Type::other) {
    return system_call([&] { return ::read(fd, buffer.data(), buffer.size()); });
  }
  // A short read has emptied a TCP socket, which saves the call that would say so.
  Side& input = side(Direction::read);
  const bool trusts_events = type_ == Type::tcp_stream && input.watched && !is_irregular_;
  if (trusts_events && !input.ready) return failure(EAGAIN);
  const auto count = system_call([&] { return ::recv(fd, buffer.data(), buffer.size(), 0); });
  if (trusts_events && count && *count > 0 && *count < buffer.size()) input.ready = false;
  return count;
}

void Descriptor::send_in_batch(Reactor& reactor, io::Bytes head, std::span<const io::Bytes> tail,
                               Ticket claimed, int& result) noexcept {
  {
    const std::lock_guard held(side(Direction::write).lock);
    if (error_ || send_.is_taken.load(std::memory_order_acquire)) {
      result = -EAGAIN;
      return claimed.wake();
    }
    send_.is_taken.store(true, std::memory_order_relaxed);
    ++uses_;
  }
  send_.memory = head;
  if (!tail.empty()) {
    send_.joined_pieces.push_back(head);
    for (const io::Bytes& piece : tail) send_.joined_pieces.push_back(piece);
    send_.memory = send_.joined_pieces.view();
  }
  send_.claimed = claimed;
  send_.result = &result;
  if (!reactor.submit(send_)) send_.on_done(-ECANCELED);
}

// The waiter's operation keeps the descriptor alive until it is woken.
void Descriptor::BatchedSend::on_done(int count) noexcept {
  const Ticket waiter = claimed;
  *result = count;
  joined_pieces.drop_front(joined_pieces.size());
  joined_pieces.shrink(kept_when_idle);
  is_taken.store(false, std::memory_order_release);
  owner->drop_use();
  waiter.wake();
}

void Descriptor::on_events(Events events) noexcept {
  WakeList woken;
  for (const Direction direction : {Direction::read, Direction::write}) {
    if ((events & event_for(direction)) == 0) continue;
    const std::lock_guard held(side(direction).lock);
    if (direction == Direction::read && (events & event::irregular) != 0) is_irregular_ = true;
    make_ready(side(direction), woken);
  }
}

void Descriptor::on_data(io::Bytes bytes) noexcept {
  WakeList woken;
  Side& input = side(Direction::read);
  const std::lock_guard held(input.lock);
  ahead.push_back(bytes);
  has_received_.store(true, std::memory_order_relaxed);
  if (ahead.size() > most_received_ahead) {
    is_bulk_ = true;
    stop_receiving();
  }
  make_ready(input, woken);
}

void Descriptor::on_done(int result) noexcept {
  DescriptorPtr self;
  WakeList woken;
  Side& input = side(Direction::read);
  const std::lock_guard held(input.lock);
  self = std::move(self_);
  receiver_ = nullptr;
  is_stopping_ = false;
  if (result < 0 && !did_nothing(result)) read_error_ = -result;
  drop_use();
  make_ready(input, woken);
}

}  // namespace weft::reactor::detail
