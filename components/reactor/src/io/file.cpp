#include <weft/core/wait.hpp>
#include <weft/reactor/file.hpp>

#include <fcntl.h>
#include <sys/stat.h>

#include "io/file_state.hpp"
#include "io/wait_and_count.hpp"

namespace weft::io {
namespace {

using namespace reactor::detail;
using TransferKind = FileTransfer::Kind;

constexpr OpenOptions new_or_emptied{.write = true, .create = true, .truncate = true};

bool changes_anything(const OpenOptions& options) noexcept {
  return options.create || options.create_new || options.truncate;
}

Result<OwnedFd> open_blocking(const std::string& path, const OpenOptions& options) {
  const bool writes = options.write || options.append;
  if (path.contains('\0') || (!writes && (!options.read || changes_anything(options)))) {
    return failure(EINVAL);
  }
  // O_NONBLOCK, or opening a FIFO would keep a pool thread until somebody opened its other end.
  int flags = O_CLOEXEC | O_NOCTTY | O_NONBLOCK;
  flags |= !writes ? O_RDONLY : options.read ? O_RDWR : O_WRONLY;
  if (options.append) flags |= O_APPEND;
  if (options.create) flags |= O_CREAT;
  if (options.create_new) flags |= O_CREAT | O_EXCL;
  if (options.truncate) flags |= O_TRUNC;
  const auto opened = system_call([&] { return ::open(path.c_str(), flags, options.permissions); });
  if (!opened) return failure(opened.error());

  OwnedFd file(static_cast<int>(*opened));
  struct stat status{};
  if (::fstat(file.get(), &status) < 0) return failure(last_error());
  if (S_ISDIR(status.st_mode)) return failure(EISDIR);
  if (::lseek(file.get(), 0, SEEK_CUR) < 0) return failure(last_error());
  if (::fcntl(file.get(), F_SETFL, flags & ~O_NONBLOCK) < 0) return failure(last_error());
  return file;
}

Result<std::uint64_t> size_of(int fd) noexcept {
  struct stat status{};
  if (::fstat(fd, &status) < 0) return failure(last_error());
  return static_cast<std::uint64_t>(status.st_size);
}

Result<std::string> read_file_blocking(const std::string& path, std::size_t limit) {
  constexpr std::size_t least_room = 4096;
  const Result<OwnedFd> file = open_blocking(path, {});
  if (!file) return failure(file.error());
  const std::uint64_t expected = size_of(file->get()).value_or(0);
  if (expected > limit) return failure(IoErrc::too_large);

  std::string text(expected + least_room, '\0');
  for (std::size_t used = 0; used <= limit;) {
    if (used == text.size()) text.resize(used + std::min(used, limit - used) + 1);
    const std::size_t room = std::min(text.size() - used, longest_transfer);
    const auto count = system_call([&] { return ::read(file->get(), text.data() + used, room); });
    if (!count) return failure(count.error());
    if (*count == 0) {
      text.resize(used);
      return text;
    }
    used += *count;
  }
  return failure(IoErrc::too_large);
}

}  // namespace

File& File::operator=(File&& other) noexcept {
  if (this != &other) {
    close();
    state_ = std::move(other.state_);
  }
  return *this;
}

Result<File> File::open(std::string path, OpenOptions options) {
  return weft::wait(async_open(std::move(path), options));
}

File::Open File::async_open(std::string path, OpenOptions options) {
  std::string name = "open " + path;
  return {std::move(name),
          {.must_finish = changes_anything(options)},
          [path = std::move(path), options]() -> Result<File> {
            auto fd = open_blocking(path, options);
            if (!fd) return failure(fd.error());
            File file;
            file.state_ = std::make_shared<FileState>(std::move(*fd), options.append);
            return file;
          }};
}

Result<File> File::create(std::string path) { return open(std::move(path), new_or_emptied); }

File::Open File::async_create(std::string path) {
  return async_open(std::move(path), new_or_emptied);
}

Result<File> File::adopt(int fd) {
  OwnedFd own(fd);
  struct stat status{};
  if (::fstat(fd, &status) < 0) return failure(last_error());
  if (S_ISDIR(status.st_mode)) return failure(EISDIR);
  const off_t offset = ::lseek(fd, 0, SEEK_CUR);
  if (offset < 0) return failure(last_error());
  const bool appends = (::fcntl(fd, F_GETFL) & O_APPEND) != 0;
  File file;
  file.state_ = std::make_shared<FileState>(std::move(own), appends, offset);
  return file;
}

Result<int> File::release() noexcept { return state_ ? state_->release() : failure(Errc::closed); }

Result<std::size_t> File::read(MutableBytes buffer) { return weft::wait(async_read(buffer)); }

File::Transfer File::async_read(MutableBytes buffer) noexcept {
  return {state_, TransferKind::read, buffer, std::nullopt};
}

Result<std::size_t> File::read_at(MutableBytes buffer, std::uint64_t offset) {
  return weft::wait(async_read_at(buffer, offset));
}

File::Transfer File::async_read_at(MutableBytes buffer, std::uint64_t offset) noexcept {
  return {state_, TransferKind::read, buffer, offset};
}

Result<void> File::read_exact(MutableBytes buffer) { return weft::wait(async_read_exact(buffer)); }

File::TransferAll File::async_read_exact(MutableBytes buffer) noexcept {
  return {state_, TransferKind::read, buffer, std::nullopt};
}

Result<void> File::read_exact_at(MutableBytes buffer, std::uint64_t offset) {
  return weft::wait(async_read_exact_at(buffer, offset));
}

File::TransferAll File::async_read_exact_at(MutableBytes buffer, std::uint64_t offset) noexcept {
  return {state_, TransferKind::read, buffer, offset};
}

Result<std::size_t> File::write(Bytes data) { return weft::wait(async_write(data)); }

File::Transfer File::async_write(Bytes data) noexcept {
  return {state_, TransferKind::write, data, std::nullopt};
}

Result<std::size_t> File::write_at(Bytes data, std::uint64_t offset) {
  return weft::wait(async_write_at(data, offset));
}

File::Transfer File::async_write_at(Bytes data, std::uint64_t offset) noexcept {
  return {state_, TransferKind::write, data, offset};
}

Result<void> File::write_all(Bytes data, std::size_t* written) {
  return wait_and_count(async_write_all(data), written);
}

File::TransferAll File::async_write_all(Bytes data) noexcept {
  return {state_, TransferKind::write, data, std::nullopt};
}

Result<void> File::write_all_at(Bytes data, std::uint64_t offset, std::size_t* written) {
  return wait_and_count(async_write_all_at(data, offset), written);
}

File::TransferAll File::async_write_all_at(Bytes data, std::uint64_t offset) noexcept {
  return {state_, TransferKind::write, data, offset};
}

Result<void> File::sync() { return weft::wait(async_sync()); }

File::TransferAll File::async_sync() noexcept { return {state_, TransferKind::sync, {}, 0}; }

Result<std::uint64_t> File::size() const noexcept {
  const auto fd = state_ ? state_->share() : nullptr;
  return fd ? size_of(fd->get()) : failure(Errc::closed);
}

std::uint64_t File::position() const noexcept { return state_ ? state_->position.load() : 0; }

void File::seek(std::uint64_t position) noexcept {
  if (state_) state_->position = position;
}

void File::close() noexcept {
  if (state_) state_->close();
}

int File::native_handle() const noexcept {
  const auto fd = state_ ? state_->share() : nullptr;
  return fd ? fd->get() : -1;
}

Result<std::string> read_file(std::string path, std::size_t limit) {
  return weft::wait(async_read_file(std::move(path), limit));
}

Offloaded<std::string> async_read_file(std::string path, std::size_t limit) {
  std::string name = "read " + path;
  return {std::move(name), {}, [path = std::move(path), limit] {
            return read_file_blocking(path, limit);
          }};
}

}  // namespace weft::io
