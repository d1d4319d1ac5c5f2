set(WEFT_KQUEUE_ROOT "" CACHE PATH "On Linux, the prefix of a libkqueue for the kqueue back end")

set(libraries "")
set(find_libraries "")
set(packages "")
if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
  find_package(PkgConfig REQUIRED)
  pkg_check_modules(weft_liburing REQUIRED IMPORTED_TARGET GLOBAL liburing>=2.3)
  set(libraries PkgConfig::weft_liburing)
  set(find_libraries "find_dependency(PkgConfig)"
    "pkg_check_modules(weft_liburing REQUIRED QUIET IMPORTED_TARGET liburing>=2.3)")
  set(packages PC_REQUIRES liburing DEBIAN liburing-dev)
  set(platform_sources src/backend/disk_thread.cpp src/backend/epoll.cpp
    src/backend/io_uring.cpp src/backend/thread_ring.cpp
    src/platform/extras_linux.cpp src/platform/system_posix.cpp)
  set(factories open_io_uring,open_epoll,nullptr)
  if(WEFT_KQUEUE_ROOT)
    find_path(WEFT_KQUEUE_INCLUDE sys/event.h
      PATHS ${WEFT_KQUEUE_ROOT} PATH_SUFFIXES include/kqueue include NO_DEFAULT_PATH REQUIRED)
    find_library(WEFT_KQUEUE_LIBRARY kqueue PATHS ${WEFT_KQUEUE_ROOT}
      PATH_SUFFIXES lib lib64 lib/${CMAKE_LIBRARY_ARCHITECTURE} NO_DEFAULT_PATH REQUIRED)
    list(APPEND libraries ${WEFT_KQUEUE_LIBRARY})
    list(APPEND platform_sources src/backend/kqueue.cpp)
    set(factories open_io_uring,open_epoll,open_kqueue)
  endif()
else()
  set(platform_sources src/backend/kqueue.cpp src/platform/extras_none.cpp)
  if(APPLE)
    list(APPEND platform_sources src/platform/system_darwin.cpp)
  else()
    list(APPEND platform_sources src/platform/system_posix.cpp)
  endif()
  set(factories nullptr,nullptr,open_kqueue)
endif()

weft_component(reactor VERSION 0.2.0 NEEDS_CORE 0.2.0
  SOURCES
    src/backend/choice.cpp
    src/backend/reminders.cpp
    src/batch.cpp
    src/descriptor.cpp
    src/descriptor_operation.cpp
    src/errors.cpp
    src/fd.cpp
    src/io/byte_queue.cpp
    src/io/child.cpp
    src/io/file.cpp
    src/io/file_job.cpp
    src/io/file_transfer.cpp
    src/io/pipe.cpp
    src/io/process.cpp
    src/io/read_ahead.cpp
    src/io/readiness.cpp
    src/io/reading.cpp
    src/io/reaper.cpp
    src/io/shared_end.cpp
    src/io/signals.cpp
    src/io/stream.cpp
    src/io/writing.cpp
    src/job.cpp
    src/lanes.cpp
    src/loop/loop.cpp
    src/loop/loop_state.cpp
    src/net/address.cpp
    src/net/connecting.cpp
    src/net/host_port.cpp
    src/net/lookup.cpp
    src/net/resolve.cpp
    src/net/sockets.cpp
    src/net/stream_socket.cpp
    src/net/tcp.cpp
    src/net/udp.cpp
    src/net/unix_socket.cpp
    src/placement.cpp
    src/plugin.cpp
    src/process_wide.cpp
    src/reactor.cpp
    src/reactor_group.cpp
    ${platform_sources}
  LINK ${libraries}
  FIND ${find_libraries}
  ${packages})

# For io_uring, epoll and kqueue, in that order.
target_compile_definitions(weft_reactor PRIVATE WEFT_BACKEND_FACTORIES=${factories})
if(WEFT_KQUEUE_ROOT)
  target_include_directories(weft_reactor SYSTEM PRIVATE ${WEFT_KQUEUE_INCLUDE})
endif()

# One unit, so that the path from an event to a read is inlined across files.
set_target_properties(weft_reactor PROPERTIES UNITY_BUILD_BATCH_SIZE 0)
