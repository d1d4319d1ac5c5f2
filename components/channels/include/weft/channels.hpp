#pragma once

// Channels and locks that work alike for fibers, coroutines and plain threads.

#include <weft/channels/channel.hpp>
#include <weft/channels/event.hpp>
#include <weft/channels/mutex.hpp>
#include <weft/channels/send_error.hpp>
#include <weft/channels/version.hpp>
#include <weft/channels/wait_group.hpp>
#include <weft/core/select.hpp>
#include <weft/core/wait.hpp>
