#pragma once

// The words that every view uses for tasks.

#include <string>

#include "source.hpp"

namespace weft::inspect {

/// A task that has kept its worker this long is called out.
inline constexpr double hogging_seconds = 0.1;
/// So is one that uses this much of a CPU.
inline constexpr double noteworthy_share = 0.1;

/// `weft-http-server (pid 4711)`
std::string show_process(const v1::Process& process);
/// The same, and for a dump when it was made.
std::string show_title(const v1::Process& process, bool is_dump);
/// `task 9 "parser"`, or `thread 3`
std::string show_task(const v1::Task& task);
/// `server.cpp:12`; empty if it is not known.
std::string show_site(const v1::Site& site);
/// With the whole path.
std::string show_full_site(const v1::Site& site);
/// `mutex "accounts"`, or `mutex 0x7f30` if it has no name
std::string show_object(const v1::Wait& arm);
/// `mutex "accounts" held by #12`
std::string show_wait(const v1::Wait& arm);

bool is_lock(const v1::Wait& arm);

/// Whether the frame is weft's or the C++ library's, rather than the program's.
bool is_plumbing(const v1::Frame& frame);
/// The line of the program's own code that it waits at; empty if it is not known.
v1::Site waiting_site(const v1::Task& task);

}  // namespace weft::inspect
