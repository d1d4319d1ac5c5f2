#include "descriptor.hpp"

#include <weft/reactor/errors.hpp>

#include <sys/socket.h>

#include "reactor_group.hpp"

namespace weft::reactor::detail {
namespace {

/// So that a batch never keeps its worker for long.
constexpr std::size_t longest_batched_receive = 65536;

constexpr Events event_for(Direction direction) noexcept {
  return direction == Direction::read ? event::readable : event::writable;
}

void make_ready(Descriptor::Side& side, WakeList& woken) noexcept WEFT_REQUIRES(side.lock) {
  side.ready = true;
  woken.claim_all(side.waiters, Outcome::retry);
}

}  // namespace

class Descriptor::Exclusive {
 public:
  Exclusive(Descriptor& descriptor, WakeList& woken) noexcept
      : woken_(woken),
        sides_(descriptor.sides_),
        reading_(sides_[0].lock),
        writing_(sides_[1].lock) {}

  // The analysis does not follow locks that members hold.
  WEFT_UNCHECKED_LOCKS void wake_all() noexcept {
    for (Side& side : sides_) make_ready(side, woken_);
  }

 private:
  WakeList& woken_;
  std::array<Side, 2>& sides_;
  std::lock_guard<SpinLock> reading_;
  std::lock_guard<SpinLock> writing_;
};

Descriptor::Descriptor(int number, OwnedFd owned, Type type) noexcept
    : number_(number), owned_(std::move(owned)), type_(type) {}

Descriptor::~Descriptor() = default;

DescriptorPtr Descriptor::make(OwnedFd owned, Type type) {
  const int number = owned.get();
  return std::make_shared<Descriptor>(number, std::move(owned), type);
}

DescriptorPtr Descriptor::borrow(int number) {
  return std::make_shared<Descriptor>(number, OwnedFd(), Type::other);
}

void Descriptor::expose() noexcept {
  if (is_exposed()) return;
  const Locked held(side(Direction::read).lock);
  if (number() >= 0) counting_.stop(number());
  is_exposed_.store(true, std::memory_order_relaxed);
}

void Descriptor::close() noexcept {
  WakeList woken;
  Remains remains;  // Closes with no lock held, but before anybody is woken.
  shut(remains, woken, false);
}

Result<Descriptor::Remains> Descriptor::release() noexcept {
  WakeList woken;
  Remains remains;
  if (!shut(remains, woken, true)) return std::unexpected(Errc::closed);
  return remains;
}

bool Descriptor::shut(Remains& remains, WakeList& woken, bool stays_open) noexcept {
  Exclusive held(*this, woken);
  if (error_ == Errc::closed) return false;
  error_ = Errc::closed;
  flush_send();
  if (stays_open) counting_.stop(number());
  // A forked child shares its parent's poller, and must leave that alone.
  if (home_ && !home_->is_inherited()) {
    // A poll on another thread could hold the file for a moment, and so put off its closing.
    move_out(!stays_open && type_ == Type::tcp_stream && !is_exposed() &&
             home_.get() == Reactor::of_this_worker());
  }
  if (shared_end) shared_end->close(number(), ahead.size());
  number_.store(-1, std::memory_order_relaxed);
  remains = {std::move(owned_), std::move(ahead)};
  held.wake_all();
  return true;
}

void Descriptor::leave(Reactor& home) noexcept {
  WakeList woken;
  Exclusive held(*this, woken);
  if (home_.get() != &home) return;
  move_out(false);
  held.wake_all();
}

void Descriptor::fail(Reactor& home) noexcept {
  WakeList woken;
  Exclusive held(*this, woken);
  if (home_.get() != &home) return;
  error_ = io::IoErrc::reactor_failed;
  held.wake_all();
}

void Descriptor::move_out(bool is_last_descriptor) noexcept {
  std::exchange(home_, nullptr)->unwatch(*this, is_last_descriptor);
  watched_ = 0;
  for (Side& side : sides_) side.watched = false;
}

// The new home reports what is already so, and the old one at most something spurious.
void Descriptor::move_to(Reactor& home) noexcept {
  const Locked writing(side(Direction::write).lock);
  if (!home.watch(*this, watched_)) return;
  std::exchange(home_, home.shared_from_this())->unwatch(*this, false);
  // A writer may have had a reminder there.
  if (!side(Direction::write).waiters.empty()) home.remind(number(), Coverage::none, 0);
}

Result<void> Descriptor::expect(Direction direction, Coverage at_best, unsigned looks) noexcept {
  if (shared_end && !shared_end->needs_watching()) return {};
  Side& waiting = side(direction);
  if (!waiting.watched || home_->is_inherited()) {
    if (const Result<void> watching = watch(direction); !watching) return watching;
  } else if (direction == Direction::read) {
    if (Reactor* better = mobility_.better_home(*home_)) move_to(*better);
  }
  if (const Coverage coverage = std::max(waiting.coverage, at_best); coverage != Coverage::full) {
    home_->remind(number(), coverage, looks);
  }
  return {};
}

Result<void> Descriptor::watch(Direction direction) noexcept {
  const Locked held(home_lock_);
  Reactor* home = home_.get();
  if (!home) {
    const Result<Reactor*> local = reactor_for_caller();
    if (!local) return failure(local.error());
    home = &(*local)->group().choose_home(**local);
  }
  if (home->is_inherited()) return failure(io::IoErrc::forked);
  const Result<Coverage> coverage = home->watch(*this, watched_ | event_for(direction));
  if (!coverage) return failure(coverage.error());
  if (!home_) home_ = home->shared_from_this();
  watched_ |= event_for(direction);
  side(direction).watched = true;
  side(direction).coverage = *coverage;
  return {};
}

void Descriptor::on_events(Events events) noexcept {
  WakeList woken;
  for (const Direction direction : {Direction::read, Direction::write}) {
    if ((events & event_for(direction)) == 0) continue;
    const Locked held(side(direction).lock);
    if (direction == Direction::read && (events & event::irregular) != 0) is_irregular_ = true;
    make_ready(side(direction), woken);
  }
}

Result<std::size_t> Descriptor::read_fresh(io::MutableBytes buffer) noexcept {
  const int fd = number();
  if (type_ == Type::other) {
    if (shared_end) return shared_end->read(*this, buffer);
    return system_call([&] { return ::read(fd, buffer.data(), buffer.size()); });
  }
  Leftover leftover = Leftover::unknown;
  const auto count = counting_.is_on()
                         ? receive_and_count(fd, buffer, leftover)
                         : system_call([&] { return ::recv(fd, buffer.data(), buffer.size(), 0); });
  if (count) note_received(*count, buffer.size(), leftover);
  if (type_ == Type::tcp_stream && must_wait(count)) counting_.note_empty(fd);
  return count;
}

void Descriptor::note_received(std::size_t count, std::size_t room, Leftover leftover) noexcept {
  has_received_.store(true, std::memory_order_relaxed);
  is_bulk_ = count > longest_batched;
  counting_.note_receive(count == room, leftover);
  Side& input = side(Direction::read);
  input.losses = 0;
  // Knowing that this has emptied a TCP socket saves the call that would say so.
  const bool has_emptied = count > 0 && (count < room || leftover == Leftover::none);
  input.ready = type_ != Type::tcp_stream || !has_emptied || is_irregular_;
}

DescriptorWaiter* Descriptor::begin_receive(Call& call) noexcept {
  Side& input = side(Direction::read);
  if (!input.lock.try_lock()) return nullptr;
  Locked held(input.lock, std::adopt_lock);
  if (counting_.is_on() && !counting_.is_proven()) return nullptr;
  auto* reader = static_cast<DescriptorWaiter*>(input.waiters.front());
  if (!reader || reader->next() || reader->room.size() == 0 || !reader->ticket.is_alone() ||
      type_ == Type::other || is_bulk_ || !ahead.empty() ||
      !input.waiters.claim_front(Outcome::retry)) {
    return nullptr;
  }
  input.ready = true;
  const std::size_t size = std::min(reader->room.size(), longest_batched_receive);
  call = {Call::Kind::receive, number(), {reader->room.data(), size}};
  held.release();
  return reader;
}

void Descriptor::end_receive(DescriptorWaiter& reader, const Call& call) noexcept {
  const Locked held(side(Direction::read).lock, std::adopt_lock);
  if (Request::did_nothing(call.result)) return;
  if (call.result >= 0) {
    const auto count = static_cast<std::size_t>(call.result);
    const Leftover said = call.has_more ? Leftover::some : Leftover::none;
    note_received(count, call.memory.size(), counting_.is_proven() ? said : Leftover::unknown);
    if (reader.needs_all && count < reader.room.size()) {
      return ahead.push_back({reader.room.data(), count});
    }
  }
  reader.received = call.result;
}

bool Descriptor::defer(DeferredSend& send) noexcept {
  const Locked held(side(Direction::write).lock);
  if (error_) return false;
  flush_send();
  send_ = &send;
  return true;
}

bool Descriptor::begin_send(const DeferredSend& send, Call& call) noexcept {
  std::unique_lock held(side(Direction::write).lock, std::try_to_lock);
  if (!held || send_ != &send) return false;
  call = {Call::Kind::send, number(), send.bytes};
  held.release();
  return true;
}

void Descriptor::end_send(const Call& call) noexcept {
  const Locked held(side(Direction::write).lock, std::adopt_lock);
  if (call.result == -ECANCELED) return send_alone();
  std::exchange(send_, nullptr)->result = call.result;
}

void Descriptor::send_alone() noexcept {
  DeferredSend& send = *std::exchange(send_, nullptr);
  if (send.reactor->is_inherited()) return;  // The parent sends it.
  const auto count = system_call(
      [&] { return ::send(number(), send.bytes.data(), send.bytes.size(), MSG_NOSIGNAL); });
  send.result = count ? static_cast<int>(*count) : -count.error().value();
}

}  // namespace weft::reactor::detail
