#include <weft/reactor/file.hpp>

#include <limits>

#include "io/file_job.hpp"
#include "io/file_state.hpp"
#include "reactor.hpp"

namespace weft::reactor::detail {
namespace {

Request::Kind request_kind(FileTransfer::Kind kind) noexcept {
  if (kind == FileTransfer::Kind::sync) return Request::Kind::sync;
  return kind == FileTransfer::Kind::read ? Request::Kind::read : Request::Kind::write;
}

}  // namespace

bool FileTransfer::try_alone() {
  Reactor* reactor = Reactor::of_this_worker();
  if (job_ || !reactor || !reactor->should_try_batch() || !has_time_to_batch())
    return try_complete();
  is_over_ = finish_or_make_job(false);
  return is_over_;
}

bool FileTransfer::try_complete() {
  if (job_ && JobOperation::try_complete()) return true;
  if (job_ && job_->has_begun()) return false;
  // Since a job was made that never began, the file may have been moved in, or closed.
  job_ = nullptr;
  is_over_ = finish_or_make_job(true);
  return is_over_;
}

bool FileTransfer::finish_or_make_job(bool asks_cache) {
  const auto refuse = [this](std::error_code why) {
    error_ = why;
    return true;
  };
  auto fd = file_ ? file_->share() : nullptr;
  if (!fd) return refuse(Errc::closed);
  const std::uint64_t start = offset_.value_or(file_->position.load(std::memory_order_relaxed));
  if (start > std::uint64_t{std::numeric_limits<off_t>::max()} - memory_.size() ||
      (kind_ == Kind::write && offset_ && file_->appends)) {
    return refuse(os_error(EINVAL));
  }
  if (kind_ != Kind::sync && memory_.size() == 0) return true;

  const std::size_t cached =
      asks_cache && kind_ == Kind::read ? read_if_cached(fd->get(), memory_, start) : 0;
  if (cached > 0 && (!whole_ || cached == memory_.size())) {
    done_ = cached;
    return true;
  }
  const FileJob::Task task{request_kind(kind_), fd->get(), memory_, start, whole_, file_->appends};
  job_ = std::make_shared<FileJob>(task, std::move(fd));
  return false;
}

Result<std::size_t> FileTransfer::conclude(Outcome outcome) {
  const auto job = std::static_pointer_cast<FileJob>(job_);
  std::error_code error = job ? finish(outcome) : is_over_ ? error_ : to_error(outcome);
  if (job && !error) {
    done_ = job->transferred();
    error = job->error();
  }
  job_ = nullptr;
  is_over_ = false;
  error_ = {};
  const std::size_t count = std::exchange(done_, 0);
  if (!error && whole_ && count < memory_.size()) {
    error = kind_ == Kind::read ? make_error_code(io::IoErrc::end_of_stream) : os_error(EIO);
  }

  const bool counts = count > 0 && (kind_ == Kind::write || !error);
  if (counts && !offset_) file_->position.fetch_add(count, std::memory_order_relaxed);
  if (counts && whole_ && kind_ == Kind::write) {
    written_ += count;
    memory_ = memory_.after(count);
    if (offset_) *offset_ += count;
  }
  if (error) return failure(error);
  return count;
}

}  // namespace weft::reactor::detail

weft::Result<void> weft::io::File::TransferAll::take(Outcome outcome) {
  if (const auto count = conclude(outcome); !count) return std::unexpected(count.error());
  return {};
}
