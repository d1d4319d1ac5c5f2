#pragma once

// Channels and locks that work alike for fibers, coroutines and plain threads.

#include <weft/channels/awaitable.hpp>
#include <weft/channels/barrier.hpp>
#include <weft/channels/broadcast.hpp>
#include <weft/channels/callback.hpp>
#include <weft/channels/capacity.hpp>
#include <weft/channels/channel.hpp>
#include <weft/channels/condition_variable.hpp>
#include <weft/channels/event.hpp>
#include <weft/channels/latest.hpp>
#include <weft/channels/mutex.hpp>
#include <weft/channels/once.hpp>
#include <weft/channels/oneshot.hpp>
#include <weft/channels/ordered_channel.hpp>
#include <weft/channels/pool_channel.hpp>
#include <weft/channels/rw_lock.hpp>
#include <weft/channels/semaphore.hpp>
#include <weft/channels/send_error.hpp>
#include <weft/channels/version.hpp>
#include <weft/channels/wait_group.hpp>
#include <weft/core/select.hpp>
#include <weft/core/wait.hpp>
