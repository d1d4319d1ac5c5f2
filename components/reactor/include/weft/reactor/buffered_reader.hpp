#pragma once

#include <weft/core/wait.hpp>
#include <weft/reactor/detail/read_ahead.hpp>
#include <weft/reactor/detail/reading.hpp>
#include <weft/reactor/detail/stepping.hpp>
#include <weft/reactor/errors.hpp>

#include <optional>
#include <string>

namespace weft::reactor::detail {

/// Reads from `source` into `ahead` until `extract` has a result.
template <class Source, class T>
class [[nodiscard]] BufferedRead final : public Operation {
 public:
  using Extract = std::optional<Result<T>> (*)(ReadAhead&, io::MutableBytes, bool ended);

  BufferedRead(Source& source, ReadAhead& ahead, io::MutableBytes buffer, Extract extract) noexcept
      : source_(&source), ahead_(&ahead), buffer_(buffer), extract_(extract) {}

  bool try_alone() {
    is_alone_ = true;
    return try_complete();
  }

  bool try_complete() override {
    constexpr std::size_t chunk = 8192;
    pause_.end();
    // After this lost a select, other reads may have moved the room that `read_` points at.
    if (std::exchange(ahead_->last_reader, this) != this) read_.reset();
    StepBudget budget;
    for (bool ended = false;;) {
      if (!read_) {
        result_ = extract_(*ahead_, buffer_, ended);
        if (result_) return true;
        if (budget.is_spent()) {
          pause_.begin();
          return false;
        }
        read_.emplace(source_->async_read(ahead_->bytes.prepare(chunk)));
      }
      if (!try_to_read()) return false;
      const Result<std::size_t> count = read_->take(Outcome::ready);
      read_.reset();
      if (!count) {
        result_.emplace(std::unexpect, count.error());
        return true;
      }
      ahead_->bytes.commit(*count);
      budget.spend(*count);
      ended = *count == 0;
    }
  }

  bool enlist(Ticket ticket) noexcept override {
    return !pause_.declines_to_enlist() && read_->enlist(ticket);
  }
  void withdraw() noexcept override { read_->withdraw(); }
  WaitTarget describe() const override {
    return read_ ? read_->describe() : WaitTarget{WaitKind::io, source_, "read"};
  }

  Result<T> take(Outcome outcome) {
    read_.reset();
    is_alone_ = false;
    if (outcome != Outcome::ready) return std::unexpected(to_error(outcome));
    return std::move(*result_);
  }

 private:
  using Read = decltype(std::declval<Source&>().async_read(io::MutableBytes()));

  bool try_to_read() {
    if constexpr (std::derived_from<Read, Reading>) {
      if (is_alone_) return read_->try_alone();
    }
    return read_->try_complete();
  }

  Source* source_;
  ReadAhead* ahead_;
  io::MutableBytes buffer_;
  Extract extract_;
  std::optional<Read> read_;
  std::optional<Result<T>> result_;
  StepPause pause_;
  bool is_alone_ = false;
};

}  // namespace weft::reactor::detail

namespace weft::io {

inline constexpr std::size_t default_max_line = 65536;

/// Reads a socket, pipe or file in large pieces, and hands it out by lines or counts. It refers to
/// `source`, and passes on its errors. A call that fails, is interrupted or loses a select consumes
/// nothing. For one waiter at a time.
template <class Source>
class BufferedReader {
  template <class T>
  using Op = reactor::detail::BufferedRead<Source, T>;
  using ReadAhead = reactor::detail::ReadAhead;

 public:
  explicit BufferedReader(Source& source, std::size_t max_line = default_max_line) noexcept
      : source_(&source), ahead_(max_line) {}

  /// The next line, without its `\n` or `\r\n`; the last needs neither. Errors:
  /// `IoErrc::end_of_stream`; `IoErrc::line_too_long` as soon as it is longer than `max_line`.
  [[nodiscard]] Result<std::string> read_line() { return weft::wait(async_read_line()); }
  Op<std::string> async_read_line() noexcept {
    return {*source_, ahead_, {}, [](ReadAhead& ahead, MutableBytes /*buffer*/, bool ended) {
              return ahead.take_line(ended);
            }};
  }

  /// See `Stream::read`.
  [[nodiscard]] Result<std::size_t> read(MutableBytes buffer) {
    return weft::wait(async_read(buffer));
  }
  Op<std::size_t> async_read(MutableBytes buffer) noexcept {
    return {*source_, ahead_, buffer, [](ReadAhead& ahead, MutableBytes into, bool ended) {
              return ahead.take_some(into, ended);
            }};
  }

  /// See `Stream::read_exact`.
  [[nodiscard]] Result<void> read_exact(MutableBytes buffer) {
    return weft::wait(async_read_exact(buffer));
  }
  Op<void> async_read_exact(MutableBytes buffer) noexcept {
    return {*source_, ahead_, buffer, [](ReadAhead& ahead, MutableBytes into, bool ended) {
              return ahead.take_exact(into, ended);
            }};
  }

  /// What has been read ahead. Valid until the next read.
  std::string_view buffered() const noexcept { return ahead_.bytes.view(); }

 private:
  Source* source_;
  ReadAhead ahead_;
};

}  // namespace weft::io
