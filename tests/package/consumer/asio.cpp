#include <weft/asio/errors.hpp>

int main() { return weft::asio::to_boost(make_error_code(std::errc::io_error)) ? 0 : 1; }
