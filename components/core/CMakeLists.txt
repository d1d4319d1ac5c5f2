if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
  set(platform_sources src/platform/parker_futex.cpp src/platform/thread_name_pthread.cpp)
elseif(APPLE)
  set(platform_sources src/platform/parker_portable.cpp src/platform/thread_name_darwin.cpp)
else()
  set(platform_sources src/platform/parker_portable.cpp src/platform/thread_name_pthread.cpp)
endif()
if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
  list(APPEND platform_sources src/platform/affinity_linux.cpp src/platform/remote_fence_linux.cpp)
else()
  list(APPEND platform_sources src/platform/affinity_none.cpp src/platform/remote_fence_none.cpp)
endif()
if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
  list(APPEND platform_sources src/platform/cpu_clock_posix.cpp src/platform/thread_status_linux.cpp)
elseif(APPLE)
  list(APPEND platform_sources src/platform/cpu_clock_darwin.cpp src/platform/thread_status_none.cpp)
else()
  list(APPEND platform_sources src/platform/cpu_clock_posix.cpp src/platform/thread_status_none.cpp)
endif()

# What only inspectors and watchdogs call.
set(hang_sources
  src/hangs/deadlock.cpp
  src/hangs/evidence.cpp
  src/hangs/grouping.cpp
  src/hangs/hang_text.cpp
  src/hangs/looks.cpp
  src/hangs/presentation.cpp
  src/hangs/standstill.cpp
  src/hangs/wait_graph.cpp
  src/leaks/find_leaks.cpp
  src/leaks/suspects.cpp)
if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
  list(APPEND hang_sources src/platform/system_threads_linux.cpp)
else()
  list(APPEND hang_sources src/platform/system_threads_none.cpp)
endif()
include(CheckCXXSymbolExists)
check_cxx_symbol_exists(__GLIBC__ features.h WEFT_HAS_GLIBC)
if(CMAKE_SYSTEM_NAME STREQUAL "Linux" AND CMAKE_SYSTEM_PROCESSOR STREQUAL "x86_64" AND WEFT_HAS_GLIBC)
  list(APPEND hang_sources
    src/leaks/linux/address_space.cpp
    src/leaks/linux/blocks.cpp
    src/leaks/linux/heap_glibc.cpp
    src/leaks/linux/heap_jemalloc.cpp
    src/leaks/linux/marker.cpp
    src/leaks/linux/pause.cpp
    src/leaks/linux/scan.cpp
    src/leaks/linux/thread_stacks.cpp
    src/leaks/linux/tracer.cpp)
else()
  list(APPEND hang_sources src/leaks/scan_none.cpp)
endif()

weft_component(core VERSION 0.2.0
  SOURCES
    src/allocation_profile.cpp
    src/causes.cpp
    src/cgroup.cpp
    src/clock.cpp
    src/cpu_accounting.cpp
    src/cpu_ledger.cpp
    src/cpu_sampler.cpp
    src/cpus.cpp
    src/diagnostics.cpp
    src/elastic_pool.cpp
    src/exit.cpp
    src/flight_recorder.cpp
    src/fork.cpp
    src/interruption.cpp
    src/introspection.cpp
    src/prometheus.cpp
    src/quantities.cpp
    src/remote_fence.cpp
    src/result.cpp
    src/running_stack.cpp
    src/select.cpp
    src/setting_names.cpp
    src/settings.cpp
    src/spin_lock.cpp
    src/stay_loaded.cpp
    src/thread_activity.cpp
    src/thread_record.cpp
    src/thread_state.cpp
    src/trace.cpp
    src/trace_writer.cpp
    src/turn.cpp
    src/waiter.cpp
    src/waiting.cpp
    src/wake_sampler.cpp
    ${hang_sources}
    ${platform_sources}
  LINK ${CMAKE_DL_LIBS}
  FIND "find_dependency(Threads)"
  PC_LIBS -pthread)
target_link_libraries(weft_core PUBLIC Threads::Threads)

# One unit, so that the path of a wait is inlined across files however many there are.
# The search for hangs has another, as it would use up what g++ allows a unit to grow by inlining.
set_target_properties(weft_core PROPERTIES UNITY_BUILD_MODE GROUP)
get_target_property(core_sources weft_core SOURCES)
set_source_files_properties(${core_sources} PROPERTIES UNITY_GROUP waits)
set_source_files_properties(${hang_sources} PROPERTIES UNITY_GROUP hangs)

# Otherwise the address of `exit` could be that of a stub in the program, which no frame has.
set_source_files_properties(src/exit.cpp PROPERTIES COMPILE_OPTIONS -fPIC)
