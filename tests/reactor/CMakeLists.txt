weft_return_unless_built(weft::reactor)

# A program that links this has the kqueue back end, over an emulation if the system has no kqueue.
set(reactor_sources ${PROJECT_SOURCE_DIR}/components/reactor/src)
if(CMAKE_SYSTEM_NAME STREQUAL "Linux" AND NOT WEFT_KQUEUE_ROOT)
  add_library(weft_test_kqueue OBJECT
    ${reactor_sources}/backend/kqueue.cpp kqueue/emulation.cpp kqueue/offer.cpp)
  weft_test_defaults(weft_test_kqueue)
  target_include_directories(weft_test_kqueue PRIVATE kqueue ${reactor_sources})
  target_link_libraries(weft_test_kqueue PUBLIC weft::reactor)
else()
  add_library(weft_test_kqueue INTERFACE)
endif()

weft_return_unless_built(weft::scheduler weft::timers)
# The tests provoke faults with seccomp, and look at /proc.
if(NOT CMAKE_SYSTEM_NAME STREQUAL "Linux")
  return()
endif()

weft_test(reactor
  SOURCES
    address_test.cpp
    batch_test.cpp
    darwin_test.cpp
    differential_test.cpp
    file_test.cpp
    handover_test.cpp
    interruption_test.cpp
    local_test.cpp
    long_transfer_test.cpp
    loop_test.cpp
    process_test.cpp
    refusal_test.cpp
    tcp_test.cpp
    unobservable_test.cpp
    watcher_test.cpp
    workers_test.cpp
  LINK weft::reactor weft::scheduler weft::timers weft_test_kqueue)
set_target_properties(weft-test-reactor PROPERTIES UNITY_BUILD_BATCH_SIZE 0)
