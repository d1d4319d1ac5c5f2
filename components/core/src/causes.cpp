#include <weft/core/detail/causes.hpp>
#include <weft/core/detail/diagnostics.hpp>
#include <weft/core/unwrap.hpp>

#include <typeinfo>

namespace weft::detail {
namespace {

using BadResultAccess = std::bad_expected_access<std::error_code>;

class ExplainedResultAccess final : public BadResultAccess, public Explained {
 public:
  explicit ExplainedResultAccess(const std::exception_ptr& original, std::error_code error)
      : BadResultAccess(error), Explained(describe_exception(original)) {}

  const char* what() const noexcept override { return explanation(); }
};

std::shared_ptr<const std::string> share_shortened(std::string text) {
  constexpr std::size_t longest = 8192;
  if (text.size() > longest) {
    std::size_t end = longest;
    while (end > 0 && (text[end] & 0xc0) == 0x80) --end;  // not inside a character
    text.resize(end);
    text += "...";
  }
  return std::make_shared<const std::string>(std::move(text));
}

}  // namespace

Explained::Explained(std::string text) : text_(share_shortened(std::move(text))) {}

Explained::Explained(const std::exception_ptr& cause, std::string text)
    : Explained(std::move(text)) {
  try {
    if (cause) std::rethrow_exception(cause);
  } catch (const Explained& inner) {
    text_ = inner.text_;
  } catch (...) {
    return;
  }
}

bool only_says_cancelled(const std::exception_ptr& exception) {
  try {
    std::rethrow_exception(exception);
  } catch (const BadResultAccess& error) {
    return error.error() == Errc::cancelled;
  } catch (const std::system_error& error) {
    return error.code() == Errc::cancelled;
  } catch (...) {
    return false;
  }
}

void rethrow_explained(const std::exception_ptr& exception) {
  try {
    std::rethrow_exception(exception);
  } catch (const BadResultAccess& error) {
    if (typeid(error) != typeid(BadResultAccess)) throw;
    throw ExplainedResultAccess(exception, error.error());
  }
}

std::string Unwrap::printable_message(std::error_code code) { return printable(code.message()); }

void throw_unwrap_error(std::error_code code, const std::exception_ptr& cause,
                        std::string_view message, std::string_view doing,
                        std::source_location where) {
  try {
    if (cause) std::rethrow_exception(cause);
  } catch (const UnwrapError&) {
    throw;
  } catch (const std::system_error& error) {
    code = error.code();
  } catch (const BadResultAccess& error) {
    code = error.error();
  } catch (...) {
    code = Errc::failed;
  }
  std::string text = printable(where.file_name()) + ':' + std::to_string(where.line()) + ": ";
  if (!doing.empty()) text += printable(doing) + ": ";
  throw UnwrapError(code, text.append(message), where, cause);
}

}  // namespace weft::detail
