#pragma once

// Sockets, pipes, files, signals and processes, for tasks and plain threads.

#include <weft/reactor/address.hpp>
#include <weft/reactor/backend.hpp>
#include <weft/reactor/buffered_reader.hpp>
#include <weft/reactor/bytes.hpp>
#include <weft/reactor/errors.hpp>
#include <weft/reactor/file.hpp>
#include <weft/reactor/handle.hpp>
#include <weft/reactor/loop.hpp>
#include <weft/reactor/pipe.hpp>
#include <weft/reactor/plugin.hpp>
#include <weft/reactor/process.hpp>
#include <weft/reactor/readiness.hpp>
#include <weft/reactor/resolve.hpp>
#include <weft/reactor/signals.hpp>
#include <weft/reactor/socket.hpp>
#include <weft/reactor/standard_streams.hpp>
#include <weft/reactor/stream.hpp>
#include <weft/reactor/tcp.hpp>
#include <weft/reactor/udp.hpp>
#include <weft/reactor/unix_socket.hpp>
#include <weft/reactor/version.hpp>
#include <weft/reactor/watcher.hpp>
