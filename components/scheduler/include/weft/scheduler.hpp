#pragma once

// Tasks and the workers that run them.

#include <weft/core.hpp>
#include <weft/scheduler/call_blocking.hpp>
#include <weft/scheduler/co.hpp>
#include <weft/scheduler/config.hpp>
#include <weft/scheduler/fail_fast_scope.hpp>
#include <weft/scheduler/join_error.hpp>
#include <weft/scheduler/parallel.hpp>
#include <weft/scheduler/parker.hpp>
#include <weft/scheduler/scheduler.hpp>
#include <weft/scheduler/scope.hpp>
#include <weft/scheduler/spawn.hpp>
#include <weft/scheduler/stop_token.hpp>
#include <weft/scheduler/task.hpp>
#include <weft/scheduler/task_group.hpp>
#include <weft/scheduler/task_local.hpp>
#include <weft/scheduler/this_task.hpp>
#include <weft/scheduler/thread_pool.hpp>
#include <weft/scheduler/version.hpp>
