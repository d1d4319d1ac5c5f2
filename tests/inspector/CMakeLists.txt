# One program, of whatever can be tested with the components that are built.
weft_test(inspector SOURCES deadlock_test.cpp LINK weft::core)
if(TARGET weft::weft)
  target_sources(weft-test-inspector PRIVATE watchdog_test.cpp)
  target_link_libraries(weft-test-inspector PRIVATE weft::weft)
endif()
if(TARGET weft::inspector)
  target_sources(weft-test-inspector PRIVATE agent_test.cpp endpoints_test.cpp)
  find_package(gRPC CONFIG REQUIRED)
  target_link_libraries(weft-test-inspector PRIVATE weft::inspector gRPC::grpc++)
  target_include_directories(weft-test-inspector PRIVATE ${PROJECT_SOURCE_DIR}/inspector/agent/src)
endif()

weft_return_unless_built(weft-inspect weft::weft weft::gc)

add_executable(weft-inspector-subject
  subject/main.cpp subject/deadlocks.cpp subject/load.cpp subject/time.cpp subject/variety.cpp)
weft_test_defaults(weft-inspector-subject)
target_link_libraries(weft-inspector-subject PRIVATE weft::weft weft::gc weft::inspector weft::jemalloc)

# A sanitized process is slow to start and these start hundreds, so each sanitizer gets the suites
# in which it could find the most. Shadow memory would also make gdb's core file terabytes long.
set(suites load outside_client)
if(WEFT_SANITIZER MATCHES "thread")
  list(APPEND suites access)
elseif(WEFT_SANITIZER)
  list(APPEND suites hostile_text screens time)
else()
  list(APPEND suites access deadlocks dump gdb hangs hostile_text output pprof report screens
    stand_in tcp time top why)
endif()
foreach(suite IN LISTS suites)
  add_test(NAME inspector.${suite} COMMAND ${WEFT_PYTHON} -B -m unittest -v ${suite}_test
    WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
  set_tests_properties(inspector.${suite} PROPERTIES TIMEOUT 300
    ENVIRONMENT "WEFT_TEST_BIN=${PROJECT_BINARY_DIR}/bin;WEFT_TEST_SANITIZER=${WEFT_SANITIZER}")
endforeach()
