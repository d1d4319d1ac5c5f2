weft_return_unless_built(weft::gc)

if(TARGET weft::scheduler)
  set(task_tests migration_test.cpp worker_test.cpp)
  set(scheduler weft::scheduler)
endif()

weft_test(gc
  SOURCES
    allocation_test.cpp
    finalizer_test.cpp
    future_test.cpp
    interpreter_roots_test.cpp
    limit_test.cpp
    marking_test.cpp
    random_graph_test.cpp
    root_test.cpp
    scratch_test.cpp
    statistics_test.cpp
    thread_test.cpp
    verify_test.cpp
    ${task_tests}
  LINK weft::gc ${scheduler})
set_target_properties(weft-test-gc PROPERTIES UNITY_BUILD_BATCH_SIZE 0)
if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
  target_sources(weft-test-gc PRIVATE affinity_test.cpp)
  target_include_directories(weft-test-gc PRIVATE ${PROJECT_SOURCE_DIR}/components/gc/src)
endif()
