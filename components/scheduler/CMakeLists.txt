find_package(Boost 1.74 REQUIRED COMPONENTS context)

if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
  set(platform_sources src/platform/system_linux.cpp)
else()
  set(platform_sources src/platform/system_posix.cpp)
endif()
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|amd64)$" AND CMAKE_EXECUTABLE_FORMAT STREQUAL "ELF")
  list(APPEND platform_sources src/platform/switch_x86_64_elf.cpp)
else()
  list(APPEND platform_sources src/platform/switch_portable.cpp)
endif()

# Without it, a frame larger than the guard could step over it into another fiber's stack.
if(NOT APPLE)
  set(stack_probes -fstack-clash-protection)
endif()

weft_component(scheduler VERSION 0.1.0 NEEDS_CORE 0.1.0
  SOURCES
    src/agenda.cpp
    src/block_pool.cpp
    src/cancel.cpp
    src/coroutine.cpp
    src/debug_layout.cpp
    src/failure.cpp
    src/fiber.cpp
    src/fork_guard.cpp
    src/job_pool.cpp
    src/launch.cpp
    src/monitor.cpp
    src/overflow_watch.cpp
    src/parker.cpp
    src/routing.cpp
    src/scheduler.cpp
    src/scheduler_registry.cpp
    src/scheduler_state.cpp
    src/scheduler_stats.cpp
    src/scope.cpp
    src/settings.cpp
    src/stack_pool.cpp
    src/task_end.cpp
    src/task_record.cpp
    src/task_table.cpp
    src/this_task.cpp
    src/thread_backtrace.cpp
    src/worker.cpp
    src/worker_idle.cpp
    ${platform_sources}
  OPTIONS ${stack_probes}
  LINK Boost::context $<$<PLATFORM_ID:FreeBSD>:execinfo>
  FIND "find_dependency(Boost 1.74 COMPONENTS context)"
  PC_LIBS -lboost_context
  DEBIAN libboost-context-dev)

# One unit, so that the path from a wait to the next task is inlined across files.
set_target_properties(weft_scheduler PROPERTIES UNITY_BUILD_BATCH_SIZE 0)

# The sources look for this header themselves. The definition rebuilds them once it is installed.
find_path(WEFT_VALGRIND_INCLUDE_DIR valgrind/valgrind.h)
mark_as_advanced(WEFT_VALGRIND_INCLUDE_DIR)
if(WEFT_VALGRIND_INCLUDE_DIR)
  target_compile_definitions(weft_scheduler PRIVATE WEFT_FOUND_VALGRIND)
endif()
