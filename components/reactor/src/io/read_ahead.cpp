#include <weft/reactor/detail/read_ahead.hpp>
#include <weft/reactor/errors.hpp>

namespace weft::reactor::detail {

std::optional<Result<std::string>> ReadAhead::take_line(bool ended) {
  const std::string_view text = bytes.view();
  const std::size_t newline = text.find('\n', searched_);
  const bool is_whole = newline != std::string_view::npos;
  std::string_view line = text.substr(0, newline);
  searched_ = line.size();
  // A newline may yet follow a carriage return, unless the input has ended.
  if (line.ends_with('\r') && (is_whole || !ended)) line.remove_suffix(1);
  if (line.size() > max_line_) return std::unexpected(io::IoErrc::line_too_long);
  if (!is_whole && !ended) return std::nullopt;
  if (text.empty()) return std::unexpected(io::IoErrc::end_of_stream);

  std::string taken(line);
  bytes.drop_front(is_whole ? newline + 1 : text.size());
  searched_ = 0;
  return taken;
}

std::optional<Result<std::size_t>> ReadAhead::take_some(io::MutableBytes buffer,
                                                        bool ended) noexcept {
  if (bytes.empty() && buffer.size() > 0 && !ended) return std::nullopt;
  searched_ = 0;
  return bytes.pop_front(buffer);
}

std::optional<Result<void>> ReadAhead::take_exact(io::MutableBytes buffer, bool ended) noexcept {
  if (bytes.size() < buffer.size()) {
    if (!ended) return std::nullopt;
    return std::unexpected(io::IoErrc::end_of_stream);
  }
  searched_ = 0;
  bytes.pop_front(buffer);
  return Result<void>();
}

}  // namespace weft::reactor::detail
