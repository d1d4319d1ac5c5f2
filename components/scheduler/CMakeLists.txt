find_package(Boost 1.74 REQUIRED COMPONENTS context)

if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
  set(platform_sources src/platform/system_linux.cpp)
else()
  set(platform_sources src/platform/system_posix.cpp)
endif()
if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
  list(APPEND platform_sources src/platform/symbols_linux.cpp)
else()
  list(APPEND platform_sources src/platform/symbols_posix.cpp)
endif()
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|amd64)$" AND CMAKE_EXECUTABLE_FORMAT STREQUAL "ELF")
  list(APPEND platform_sources src/platform/switch_x86_64_elf.cpp)
  # Fibers have no shadow stacks. One object that does not claim them keeps a program from doing so.
  set_source_files_properties(src/platform/switch_x86_64_elf.cpp PROPERTIES
    COMPILE_OPTIONS "-fcf-protection=none;-fno-lto")
else()
  list(APPEND platform_sources src/platform/switch_portable.cpp)
endif()

# Without it, a frame larger than the guard could step over it into another fiber's stack.
if(NOT APPLE)
  set(stack_probes -fstack-clash-protection)
endif()

weft_component(scheduler VERSION 0.2.0 NEEDS_CORE 0.2.0
  SOURCES
    src/job_pool.cpp
    src/launch.cpp
    src/reach.cpp
    src/scheduler.cpp
    src/scheduler_state.cpp
    src/settings.cpp
    src/statistics.cpp
    src/memory/block_pool.cpp
    src/monitor/frame_text.cpp
    src/monitor/monitor.cpp
    src/monitor/spare_workers.cpp
    src/monitor/stall_report.cpp
    src/queue/bundling.cpp
    src/queue/picker.cpp
    src/queue/queues.cpp
    src/queue/routing.cpp
    src/queue/spare_policy.cpp
    src/queue/stealing.cpp
    src/stack/fiber.cpp
    src/stack/stack_pool.cpp
    src/task/cancel.cpp
    src/task/coroutine.cpp
    src/task/debug_layout.cpp
    src/task/failure.cpp
    src/task/forks.cpp
    src/task/group_core.cpp
    src/task/parker.cpp
    src/task/reclaim.cpp
    src/task/record_store.cpp
    src/task/scope.cpp
    src/task/sized_stack.cpp
    src/task/stack_trimmer.cpp
    src/task/task_end.cpp
    src/task/task_local.cpp
    src/task/task_owner.cpp
    src/task/task_record.cpp
    src/task/task_table.cpp
    src/worker/fork_calls.cpp
    src/worker/housekeeping.cpp
    src/worker/job_stack.cpp
    src/worker/overflow_watch.cpp
    src/worker/task_calls.cpp
    src/worker/wake_delays.cpp
    src/worker/worker.cpp
    src/worker/worker_idle.cpp
    src/worker/worker_memory.cpp
    src/worker/worker_pool.cpp
    src/worker/worker_stacks.cpp
    ${platform_sources}
  OPTIONS ${stack_probes}
  LINK Boost::context ${CMAKE_DL_LIBS}
  FIND "find_dependency(Boost 1.74 COMPONENTS context)"
  PC_LIBS -lboost_context
  DEBIAN libboost-context-dev)

# One unit, so that the path from a wait to the next task is inlined across files.
set_target_properties(weft_scheduler PROPERTIES UNITY_BUILD_BATCH_SIZE 0)
# These are not on that path, and would use up some of what g++ allows a unit to grow by inlining.
set_source_files_properties(src/reach.cpp src/task/group_core.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

# The sources look for this header themselves. The definition rebuilds them once it is installed.
find_path(WEFT_VALGRIND_INCLUDE_DIR valgrind/valgrind.h)
mark_as_advanced(WEFT_VALGRIND_INCLUDE_DIR)
if(WEFT_VALGRIND_INCLUDE_DIR)
  target_compile_definitions(weft_scheduler PRIVATE WEFT_FOUND_VALGRIND)
endif()
