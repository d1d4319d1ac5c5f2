#pragma once

// Boost.Asio's operations from weft's tasks, and weft's streams under Boost.Beast.

#include <weft/asio/errors.hpp>
#include <weft/asio/io_thread.hpp>
#include <weft/asio/stream.hpp>
#include <weft/asio/tokens.hpp>
#include <weft/asio/version.hpp>
