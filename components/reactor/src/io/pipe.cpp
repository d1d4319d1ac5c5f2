#include <weft/reactor/standard_streams.hpp>

#include <fcntl.h>
#include <sys/stat.h>
#include <climits>

#include "io/pipe_ends.hpp"
#include "io/shared_end.hpp"
#include "platform/system.hpp"

namespace weft::io {
namespace {

using namespace reactor::detail;

/// What a terminal that `poll` calls writable takes without waiting.
constexpr std::size_t sure_room_in_terminal = 256;

enum class Origin : std::uint8_t { adopted, standard, adopted_standard };

DescriptorPtr make_shared_end(OwnedFd end, SharedEnd::Kind kind, std::size_t longest_write,
                              int replaced) {
  DescriptorPtr descriptor = Descriptor::make(std::move(end), Descriptor::Type::other);
  descriptor->shared_end = std::make_unique<SharedEnd>(kind, longest_write, replaced);
  return descriptor;
}

/// Finds the way to use `fd` that never blocks, and never changes its open file.
Result<DescriptorPtr> take_up(int fd, Direction direction, Origin origin) {
  using Kind = SharedEnd::Kind;
  Result<OwnedFd> end = origin == Origin::adopted ? OwnedFd(fd) : duplicate(fd);
  if (!end) return failure(end.error());
  struct stat status{};
  if (::fstat(end->get(), &status) < 0) return failure(last_error());
  const mode_t type = status.st_mode;
  if (S_ISDIR(type)) return failure(EISDIR);
  const bool is_file = S_ISREG(type) || S_ISBLK(type);
  if (is_file && origin == Origin::adopted) return failure(ENOTSUP);
  const int flags = ::fcntl(end->get(), F_GETFL);
  if ((flags & O_ACCMODE) == (direction == Direction::read ? O_WRONLY : O_RDONLY)) {
    return failure(EBADF);
  }
  if (is_file) return make_shared_end(std::move(*end), Kind::file, longest_inline_copy, -1);
  // A standard descriptor may be made blocking again at any time, by a child or the shell.
  if (origin == Origin::adopted && (flags & O_NONBLOCK) != 0) {
    return Descriptor::make(std::move(*end), Descriptor::Type::other);
  }

  const bool has_peer = S_ISFIFO(type) || S_ISSOCK(type);
  const int replaced = has_peer && origin == Origin::adopted_standard ? fd : -1;
  if (S_ISSOCK(type) && sends_obey_dontwait()) {
    return make_shared_end(std::move(*end), Kind::socket, longest_transfer, replaced);
  }
  const bool is_terminal = ::isatty(end->get()) != 0;
  if ((S_ISFIFO(type) || is_terminal) && reopen_non_blocking(end->get())) {
    return make_shared_end(std::move(*end), Kind::reopened, longest_transfer, replaced);
  }
  const std::size_t sure_room = is_terminal ? sure_room_in_terminal
                                : has_peer  ? std::size_t{PIPE_BUF}
                                            : longest_transfer;
  return make_shared_end(std::move(*end), Kind::polled, sure_room, replaced);
}

template <class End>
Result<End> take_up_end(int fd, Origin origin) {
  const Direction direction = std::is_same_v<End, PipeReader> ? Direction::read : Direction::write;
  Result<DescriptorPtr> descriptor = take_up(fd, direction, origin);
  if (!descriptor) return failure(descriptor.error());
  return weft::detail::Access::make<End>(std::move(*descriptor));
}

template <class End>
Result<End> adopt_end(int fd) {
  return take_up_end<End>(fd, fd <= STDERR_FILENO ? Origin::adopted_standard : Origin::adopted);
}

}  // namespace

Result<PipeReader> PipeReader::adopt(int fd) { return adopt_end<PipeReader>(fd); }

Result<PipeWriter> PipeWriter::adopt(int fd) { return adopt_end<PipeWriter>(fd); }

Result<PipeReader> standard_input() {
  return take_up_end<PipeReader>(STDIN_FILENO, Origin::standard);
}

Result<PipeWriter> standard_output() {
  return take_up_end<PipeWriter>(STDOUT_FILENO, Origin::standard);
}

Result<PipeWriter> standard_error() {
  return take_up_end<PipeWriter>(STDERR_FILENO, Origin::standard);
}

Result<Pipe> pipe() {
  auto ends = open_pipe();
  if (!ends) return failure(ends.error());
  auto reader = wrap_own_end<PipeReader>(std::move((*ends)[0]));
  auto writer = wrap_own_end<PipeWriter>(std::move((*ends)[1]));
  if (!reader || !writer) return failure(reader ? writer.error() : reader.error());
  return Pipe{std::move(*reader), std::move(*writer)};
}

}  // namespace weft::io
