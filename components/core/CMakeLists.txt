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
    src/deadlock.cpp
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
    src/wait_graph.cpp
    src/waiter.cpp
    src/waiting.cpp
    src/wake_sampler.cpp
    ${platform_sources}
  LINK ${CMAKE_DL_LIBS}
  FIND "find_dependency(Threads)"
  PC_LIBS -pthread)
target_link_libraries(weft_core PUBLIC Threads::Threads)

# One unit, so that the path of a wait is inlined across files however many there are.
set_target_properties(weft_core PROPERTIES UNITY_BUILD_BATCH_SIZE 0)

# Otherwise the address of `exit` could be that of a stub in the program, which no frame has.
set_source_files_properties(src/exit.cpp PROPERTIES COMPILE_OPTIONS -fPIC)
