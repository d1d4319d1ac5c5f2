#pragma once

// The process's standard input, output and error, whether they are a terminal, a pipe, a socket, a
// file or a device such as /dev/null. `io::Handle` states the errors, cancellation and thread
// safety of the streams.
//
// Each call makes a new stream, on what the descriptor is at that moment. Neither using nor closing
// it changes the descriptor, so `printf`, children and the shell go on as before. It is unbuffered,
// and knows nothing of what `stdio` or `iostream` have buffered.
//
// Errors: `EBADF` if the descriptor is closed, or open for the other direction only; `EISDIR`;
// `EMFILE`.

#include <weft/reactor/pipe.hpp>

namespace weft::io {

/// It takes no input that no read has asked for. What an unfinished `read_exact` or `read_all` has
/// collected waits in this stream for its next read, so keep the one stream.
[[nodiscard]] Result<PipeReader> standard_input();

[[nodiscard]] Result<PipeWriter> standard_output();
[[nodiscard]] Result<PipeWriter> standard_error();

}  // namespace weft::io
