#include <weft/reactor/pipe.hpp>

#include <sys/stat.h>

#include "descriptor.hpp"
#include "platform/system.hpp"

namespace weft::io {
namespace {

using namespace reactor::detail;

template <class End>
Result<End> adopt_end(int fd) {
  OwnedFd end(fd);
  struct stat status{};
  if (::fstat(fd, &status) < 0) return failure(last_error());
  // A read of these would block the worker, whatever their flags say.
  if (S_ISREG(status.st_mode) || S_ISBLK(status.st_mode)) return failure(ENOTSUP);
  if (S_ISDIR(status.st_mode)) return failure(EISDIR);
  if (const Result<void> made = make_non_blocking(fd); !made) return failure(made.error());
  return weft::detail::Access::make<End>(Descriptor::make(std::move(end), Descriptor::Type::other));
}

}  // namespace

Result<PipeReader> PipeReader::adopt(int fd) { return adopt_end<PipeReader>(fd); }

Result<PipeWriter> PipeWriter::adopt(int fd) { return adopt_end<PipeWriter>(fd); }

Result<Pipe> pipe() {
  auto ends = open_pipe();
  if (!ends) return failure(ends.error());
  auto reader = PipeReader::adopt((*ends)[0].release());
  auto writer = PipeWriter::adopt((*ends)[1].release());
  if (!reader || !writer) return failure(reader ? writer.error() : reader.error());
  return Pipe{std::move(*reader), std::move(*writer)};
}

}  // namespace weft::io
