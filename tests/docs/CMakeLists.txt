# Compiles the code in the manual, and each public header by itself.

weft_return_unless_built(weft::weft weft::gc weft::inspector)
if(WEFT_SANITIZER)
  return()
endif()

set(includes "")
foreach(component IN LISTS weft_enabled)
  list(APPEND includes "$<TARGET_PROPERTY:weft_${component},INTERFACE_INCLUDE_DIRECTORIES>")
endforeach()

foreach(check code links headers)
  add_test(NAME docs.${check} COMMAND_EXPAND_LISTS
    COMMAND ${WEFT_PYTHON} -B ${CMAKE_CURRENT_SOURCE_DIR}/check.py ${check} ${CMAKE_CXX_COMPILER} ${includes})
  set_tests_properties(docs.${check} PROPERTIES TIMEOUT 900 COST 60)
endforeach()
