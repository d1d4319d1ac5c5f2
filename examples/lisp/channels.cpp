// Channels, and select over channels, futures and time.

#include <array>

#include "future.hpp"

namespace lisp {
namespace {

/// Buffered values are outside the heap, so they travel as roots.
struct Channel final : Native {
  static constexpr const char* name = "channel";

  explicit Channel(std::size_t capacity, std::string_view label) {
    std::tie(sender, receiver) = weft::channel<Held>(capacity, label);
  }
  const char* kind() const override { return name; }

  weft::Sender<Held> sender;
  weft::Receiver<Held> receiver;
};

/// `#f` once the channel is closed.
Value value_received(weft::Result<Held> received) {
  if (!received && received.error() == weft::Errc::closed) return false;
  return checked(std::move(received))->value;
}

Value was_sent(const weft::SendResult<Held>& sent) {
  if (!sent && sent.error() != weft::Errc::closed) throw std::system_error(sent.error().code);
  return sent.has_value();
}

// (channel [capacity [name]])
Value make_channel(Machine& machine, Arguments arguments) {
  const Integer capacity = arguments.empty() ? 0 : as_integer(arguments[0]);
  if (capacity < 0) throw_wrong_type("a capacity of 0 or more", capacity);
  return machine.make_native<Channel>(static_cast<std::size_t>(capacity),
                                      arguments.size() == 2 ? as_label(arguments[1]) : "");
}

Value send(Machine& machine, Arguments arguments) {
  return was_sent(as_native<Channel>(arguments[0]).sender.send(machine.hold(arguments[1])));
}

Value receive(Machine& /*machine*/, Arguments arguments) {
  return value_received(as_native<Channel>(arguments[0]).receiver.recv());
}

Value close(Machine& /*machine*/, Arguments arguments) {
  as_native<Channel>(arguments[0]).sender.close();
  return {};
}

/// Operations of any type, each with the way to turn its result into a value.
class Arms {
 public:
  template <weft::Waitable Op>
  void add(Op op, auto convert) {
    auto kept = std::make_shared<Op>(std::move(op));
    set_.add(*kept);
    takers_.push_back([=](weft::Outcome outcome) { return convert(kept->take(outcome)); });
  }

  std::array<Value, 2> wait() {
    const auto [index, outcome] = checked(set_.wait());
    return {static_cast<Integer>(index), takers_[index](outcome)};
  }

 private:
  weft::SelectSet set_;
  std::vector<std::function<Value(weft::Outcome)>> takers_;
};

// (select arm...) gives (index value).
Value select(Machine& machine, Arguments arguments) {
  Arms arms;
  for (const Value& arm : arguments) {
    if (const auto* channel = native_if<Channel>(arm)) {
      arms.add(channel->receiver.async_recv(), value_received);
    } else if (auto* future = native_if<Future>(arm)) {
      arms.add(future->result.async_wait(), std::bind_front(&Future::take, future));
    } else if (std::holds_alternative<Integer>(arm)) {
      arms.add(weft::async_sleep(as_milliseconds(arm)), [](auto /*slept*/) { return Value(); });
    } else if (const auto* pair = std::get_if<List>(&arm); pair && length(*pair) == 2) {
      const auto& sender = as_native<Channel>((*pair)->first).sender;
      arms.add(sender.async_send(machine.hold((*pair)->rest->first)), was_sent);
    } else {
      throw_wrong_type("a channel, a (channel value), a future or milliseconds", arm);
    }
  }
  return make_list(machine.scratch(), arms.wait());
}

constexpr Builtin channels[] = {
    {"channel", 0, 2, make_channel},
    {"send", 2, 2, send},
    {"recv", 1, 1, receive},
    {"close", 1, 1, close},
    {"select", 1, Builtin::any_number, select},
};

}  // namespace

std::span<const Builtin> channel_builtins() { return channels; }

}  // namespace lisp
