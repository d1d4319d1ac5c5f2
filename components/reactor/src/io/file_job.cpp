#include "io/file_job.hpp"

#include "platform/system.hpp"
#include "reactor.hpp"

namespace weft::reactor::detail {

std::size_t read_if_cached(int fd, io::Bytes memory, std::uint64_t offset) noexcept {
  if (memory.size() > longest_inline_copy) return 0;
  return read_cached(fd, {const_cast<std::byte*>(memory.data()), memory.size()}, offset)
      .value_or(0);
}

Result<std::size_t> perform_blocking(const Request& request, bool appends) noexcept {
  if (request.kind == Request::Kind::sync) return sync_file(request.fd);
  auto* data = const_cast<std::byte*>(request.memory.data());
  const std::size_t size = std::min(request.memory.size(), longest_transfer);
  const auto offset = static_cast<off_t>(request.offset);
  return system_call([&] {
    if (request.kind == Request::Kind::read) return ::pread(request.fd, data, size, offset);
    return appends ? ::write(request.fd, data, size) : ::pwrite(request.fd, data, size, offset);
  });
}

FileJob::FileJob(const Task& task, std::shared_ptr<const void> keep_open) noexcept
    : Job({.must_finish = task.kind != Kind::sync}),
      keep_open_(std::move(keep_open)),
      whole_(task.whole),
      appends_(task.appends) {
  kind = task.kind;
  fd = task.fd;
  memory = task.memory;
  offset = task.offset;
}

std::string FileJob::describe() const {
  const char* verb = kind == Kind::read ? "read" : kind == Kind::write ? "write" : "sync";
  return verb + (" file fd " + std::to_string(fd));
}

void FileJob::dispatch() noexcept {
  Reactor* reactor = Reactor::of_this_worker();
  if (!reactor || !reactor->takes_requests()) return Job::dispatch();
  if (!begin()) return;
  self_ = shared_from_this();
  reactor->submit(*this);
}

void FileJob::on_done(int result) noexcept {
  const std::shared_ptr<Job> self = std::move(self_);
  if (!Request::did_nothing(result) && record(Request::to_result(result))) return end();
  continue_in_pool();
}

void FileJob::run() {
  while (!record(perform_blocking(*this, appends_))) {
  }
}

bool FileJob::record(Result<std::size_t> count) noexcept {
  if (count) {
    transferred_ += *count;
    offset += *count;
    memory = memory.after(*count);
    if (whole_ && *count > 0 && memory.size() > 0) return false;
  } else {
    error_ = count.error();
  }
  // Before the waiter goes on, who may release the file.
  keep_open_ = nullptr;
  return true;
}

}  // namespace weft::reactor::detail
