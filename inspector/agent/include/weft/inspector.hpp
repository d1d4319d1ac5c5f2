#pragma once

// The agent that `weft-inspect` talks to. It is read-only, and runs on threads of its own.

#include <weft/core/detail/language.hpp>
#include <weft/inspector/agent.hpp>
#include <weft/inspector/options.hpp>
#include <weft/inspector/version.hpp>
