weft_return_unless_built(weft::gc)

if(TARGET weft::scheduler)
  set(task_tests migration_test.cpp model_test.cpp worker_test.cpp)
  set(scheduler weft::scheduler)
endif()

weft_test(gc
  SOURCES
    allocation_test.cpp
    barrier_test.cpp
    ephemeron_test.cpp
    finalizer_test.cpp
    future_test.cpp
    interpreter_roots_test.cpp
    introspection_test.cpp
    limit_test.cpp
    marking_test.cpp
    memory_test.cpp
    random_graph_test.cpp
    root_test.cpp
    scratch_test.cpp
    statistics_test.cpp
    thread_test.cpp
    tracing_test.cpp
    verify_test.cpp
    ${task_tests}
  LINK weft::gc ${scheduler})
set_target_properties(weft-test-gc PROPERTIES UNITY_BUILD_BATCH_SIZE 0)
if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
  target_sources(weft-test-gc PRIVATE affinity_test.cpp)
  target_include_directories(weft-test-gc PRIVATE ${PROJECT_SOURCE_DIR}/components/gc/src)
endif()

if(WEFT_SANITIZER STREQUAL "thread")
  return()  # The address preset has the same compiler.
endif()

# Its source must draw warnings, so it is built by its test, and is not linted.
add_test(NAME gc.diagnostics COMMAND_EXPAND_LISTS
  COMMAND ${WEFT_PYTHON} -B ${CMAKE_CURRENT_SOURCE_DIR}/diagnostics_test.py ${CMAKE_CXX_COMPILER}
    $<TARGET_FILE:weft_gc> $<TARGET_FILE:weft_core> --sanitizer=${WEFT_SANITIZER}
    "$<TARGET_PROPERTY:weft_gc,INTERFACE_INCLUDE_DIRECTORIES>")
set_tests_properties(gc.diagnostics PROPERTIES TIMEOUT 300)

# A sanitized program, against a weft that is not.
if(NOT WEFT_SANITIZER AND TARGET weft::scheduler AND NOT CMAKE_CROSSCOMPILING)
  add_executable(weft-test-gc-sanitized sanitized_program.cpp)
  weft_test_defaults(weft-test-gc-sanitized)
  target_compile_options(weft-test-gc-sanitized PRIVATE -fsanitize=address)
  target_link_options(weft-test-gc-sanitized PRIVATE -fsanitize=address)
  target_link_libraries(weft-test-gc-sanitized PRIVATE weft::gc weft::scheduler)
  add_test(NAME gc.sanitized-program COMMAND weft-test-gc-sanitized)
  add_test(NAME gc.sanitized-program.finds-a-missing-root COMMAND weft-test-gc-sanitized unrooted)
  set_tests_properties(gc.sanitized-program PROPERTIES TIMEOUT 120 FAIL_REGULAR_EXPRESSION "ASan|Sanitizer")
  set_tests_properties(gc.sanitized-program.finds-a-missing-root PROPERTIES
    TIMEOUT 120 PASS_REGULAR_EXPRESSION "use-after-poison")
endif()
