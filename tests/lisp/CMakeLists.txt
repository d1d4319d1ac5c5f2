weft_return_unless_built(weft_lisp)

weft_test(lisp SOURCES language_test.cpp server_test.cpp LINK weft_lisp)

if(WEFT_SANITIZER)
  set(requests 2000)
else()
  set(requests 100000)
endif()
foreach(check command-line load)
  add_test(NAME lisp.${check} COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/end-to-end ${check}
    ${PROJECT_BINARY_DIR}/bin ${PROJECT_SOURCE_DIR}/examples/lisp/server.lisp ${requests})
  set_tests_properties(lisp.${check} PROPERTIES TIMEOUT 180)
endforeach()
