weft_return_unless_built(weft::weft weft::gc)

weft_test(integration SOURCES deadline_test.cpp lateness_test.cpp runtime_test.cpp
  LINK weft::weft weft::gc)

weft_return_unless_built(weft-http-server weft-deadlock weft-inspect)

weft_executable(weft-http-server-kqueue LINK weft_http_server weft_test_kqueue)

foreach(suite UnderLoad Protocol Shutdown Https Deadlock)
  add_test(NAME integration.${suite}
    COMMAND ${WEFT_PYTHON} -B ${CMAKE_CURRENT_SOURCE_DIR}/examples_test.py ${suite})
  set_tests_properties(integration.${suite} PROPERTIES
    TIMEOUT 300 COST 10 ENVIRONMENT BIN=$<TARGET_FILE_DIR:weft-inspect>)
endforeach()
