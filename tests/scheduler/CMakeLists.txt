weft_return_unless_built(weft::scheduler)

find_package(Boost REQUIRED COMPONENTS context)

weft_test(scheduler
  SOURCES
    cancel_test.cpp
    coroutine_test.cpp
    fairness_test.cpp
    handle_test.cpp
    introspection_test.cpp
    join_chain_test.cpp
    life_cycle_test.cpp
    migration_test.cpp
    monitor_test.cpp
    parallel_test.cpp
    parts_test.cpp
    pool_test.cpp
    scope_test.cpp
    sharing_test.cpp
    single_thread_test.cpp
    stack_size_test.cpp
    stack_test.cpp
    stack_trim_test.cpp
    stealing_test.cpp
    stuck_load_test.cpp
    task_state_test.cpp
    time_test.cpp
    wake_test.cpp
    whole_program_test.cpp
  LINK weft::scheduler)
target_include_directories(weft-test-scheduler PRIVATE ${PROJECT_SOURCE_DIR}/components/scheduler/src)

if(WEFT_SANITIZER)
  # Clang is the compiler of the sanitizer presets.
  if(CMAKE_CXX_COMPILER_ID STREQUAL "Clang")
    add_test(NAME scheduler.consumed-analysis COMMAND ${CMAKE_CXX_COMPILER} -std=c++23 -fsyntax-only
      -Wconsumed -Xclang -verify -Xclang -verify-ignore-unexpected=note
      "-I$<JOIN:$<TARGET_PROPERTY:weft_scheduler,INCLUDE_DIRECTORIES>,;-I>"
      -x c++ ${CMAKE_CURRENT_SOURCE_DIR}/dropped_handles.cpp.in COMMAND_EXPAND_LISTS)
    set_tests_properties(scheduler.consumed-analysis PROPERTIES TIMEOUT 120)
  endif()
  return()
endif()

add_test(NAME scheduler.rebuilds-for-valgrind
  COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/rebuilds-for-valgrind ${PROJECT_SOURCE_DIR})
set_tests_properties(scheduler.rebuilds-for-valgrind PROPERTIES
  TIMEOUT 120 ENVIRONMENT CXX=${CMAKE_CXX_COMPILER})

# It replaces malloc, so it is a program of its own.
weft_test(scheduler-malloc SOURCES no_malloc_test.cpp LINK weft::scheduler)

# It measures the process, so each case needs one of its own.
weft_test(scheduler-burst SOURCES burst_test.cpp LINK weft::scheduler)
if(WEFT_JEMALLOC_LIBRARY AND NOT CMAKE_CROSSCOMPILING)
  foreach(case ComesBackWhileIdle OfLargeFrames IsBackWhenItsSchedulerHasGone)
    add_test(NAME scheduler-burst.jemalloc.${case}
      COMMAND weft-test-scheduler-burst --gtest_filter=Burst.${case}*)
    set_tests_properties(scheduler-burst.jemalloc.${case} PROPERTIES
      ENVIRONMENT LD_PRELOAD=${WEFT_JEMALLOC_LIBRARY} TIMEOUT 120)
  endforeach()
endif()

# Core and the scheduler again, optimised together with their caller.
set(whole_program_sources whole_program_test.cpp)
foreach(part weft_core weft_scheduler)
  get_target_property(sources ${part} SOURCES)
  get_target_property(folder ${part} SOURCE_DIR)
  list(TRANSFORM sources PREPEND ${folder}/)
  list(APPEND whole_program_sources ${sources})
endforeach()
weft_test(scheduler-lto SOURCES ${whole_program_sources} LINK Boost::context)
set_target_properties(weft-test-scheduler-lto PROPERTIES
  INTERPROCEDURAL_OPTIMIZATION ON UNITY_BUILD_BATCH_SIZE 0 EXPORT_COMPILE_COMMANDS OFF)
target_compile_options(weft-test-scheduler-lto PRIVATE -O3)
target_link_options(weft-test-scheduler-lto PRIVATE -O3)
target_include_directories(weft-test-scheduler-lto PRIVATE
  $<TARGET_PROPERTY:weft_core,INCLUDE_DIRECTORIES> $<TARGET_PROPERTY:weft_scheduler,INCLUDE_DIRECTORIES>)
