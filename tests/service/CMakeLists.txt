# What a service is written with: task groups, errors, bridges and the accept loop.

weft_return_unless_built(weft::weft)

weft_test(groups SOURCES fail_fast_test.cpp task_group_test.cpp LINK weft::weft)
weft_test(bridges SOURCES bridge_test.cpp channel_extras_test.cpp LINK weft::weft)
weft_test(serving SOURCES accept_loop_test.cpp errors_test.cpp LINK weft::weft)

if(WEFT_SANITIZER STREQUAL "thread")
  return()  # The address preset has the same compiler.
endif()
add_test(NAME service.diagnostics COMMAND_EXPAND_LISTS
  COMMAND ${WEFT_PYTHON} -B ${CMAKE_CURRENT_SOURCE_DIR}/diagnostics_test.py ${CMAKE_CXX_COMPILER}
    "$<TARGET_PROPERTY:weft_runtime,INTERFACE_INCLUDE_DIRECTORIES>")
set_tests_properties(service.diagnostics PROPERTIES TIMEOUT 300)
