#include <weft/reactor/loop.hpp>

#include <sys/socket.h>

#include "loop/loop_state.hpp"
#include "net/sockets.hpp"
#include "platform/system.hpp"

namespace weft::reactor {

using namespace detail;

Loop::Loop(Options options) : state_(std::make_unique<LoopState>(options)) {}

Loop::~Loop() = default;

Loop::Id Loop::read(int fd, io::MutableBytes buffer, Callback done) {
  const auto attempt = [fd, buffer] {
    const std::size_t size = std::min(buffer.size(), longest_transfer);
    return system_call([&] { return ::read(fd, buffer.data(), size); });
  };
  return state_->start_on_socket(fd, false, attempt, std::move(done));
}

Loop::Id Loop::write(int fd, io::Bytes data, Callback done) {
  const auto attempt = [fd, data] {
    const iovec piece{const_cast<std::byte*>(data.data()), std::min(data.size(), longest_transfer)};
    const auto count =
        system_call([&] { return ::send(fd, piece.iov_base, piece.iov_len, MSG_NOSIGNAL); });
    if (count || count.error() != os_error(ENOTSOCK)) return count;
    return write_without_sigpipe(fd, {&piece, 1});
  };
  return state_->start_on_socket(fd, true, attempt, std::move(done));
}

Loop::Id Loop::accept(int listener, Callback done) {
  const auto attempt = [listener]() -> Result<std::size_t> {
    auto socket = accept_connection(listener);
    if (!socket) return failure(socket.error());
    return socket->release();
  };
  const Id id = state_->start_on_socket(listener, false, attempt, std::move(done));
  state_->mark_as_giving_descriptor(id);
  return id;
}

Loop::Id Loop::connect(int socket, const net::Address& address, Callback done) {
  const auto attempt = [socket, address, has_begun = false]() mutable {
    return advance_connection(socket, address, has_begun);
  };
  return state_->start_on_socket(socket, true, attempt, std::move(done),
                                 coverage_of_connecting(address));
}

Loop::Id Loop::wait_readable(int fd, Callback done) {
  return state_->start_on_socket(
      fd, false, [fd] { return check_ready(fd, false); }, std::move(done));
}

Loop::Id Loop::wait_writable(int fd, Callback done) {
  return state_->start_on_socket(fd, true, [fd] { return check_ready(fd, true); }, std::move(done));
}

Loop::Id Loop::read_at(int fd, io::MutableBytes buffer, std::uint64_t offset, Callback done) {
  return state_->start_on_file(Request::Kind::read, fd, buffer, offset, std::move(done));
}

Loop::Id Loop::write_at(int fd, io::Bytes data, std::uint64_t offset, Callback done) {
  return state_->start_on_file(Request::Kind::write, fd, data, offset, std::move(done));
}

Loop::Id Loop::sync(int fd, Callback done) {
  return state_->start_on_file(Request::Kind::sync, fd, {}, 0, std::move(done));
}

bool Loop::cancel(Id id) { return state_->cancel(id); }

void Loop::post(std::function<void()> work) { state_->post(std::move(work)); }

void Loop::run() { state_->run(); }

std::size_t Loop::run_once(TimePoint deadline) { return state_->run_once(deadline); }

void Loop::stop() noexcept { state_->stop(); }

std::size_t Loop::pending() const noexcept { return state_->pending(); }

Status Loop::status() const { return state_->status(); }

}  // namespace weft::reactor
