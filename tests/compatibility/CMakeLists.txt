# What was written for, or by, each release in ./releases must work with today's weft.

weft_return_unless_built(weft::weft weft::gc weft::inspector weft-inspect)
if(WEFT_SANITIZER OR NOT CMAKE_BUILD_TYPE STREQUAL "Release")
  return()
endif()

set(prefix ${CMAKE_CURRENT_BINARY_DIR}/prefix)
add_test(NAME compatibility.uninstall COMMAND ${CMAKE_COMMAND} -E rm -rf ${prefix})
add_test(NAME compatibility.install
  COMMAND ${CMAKE_COMMAND} --install ${PROJECT_BINARY_DIR} --prefix ${prefix})
# In that order, so that a header which has been removed does not linger.
set_tests_properties(compatibility.uninstall PROPERTIES TIMEOUT 60 FIXTURES_SETUP empty_prefix)
set_tests_properties(compatibility.install PROPERTIES
  TIMEOUT 60 FIXTURES_REQUIRED empty_prefix FIXTURES_SETUP installed RESOURCE_LOCK install)

set(environment CXX=${CMAKE_CXX_COMPILER} LIBDIR=${CMAKE_INSTALL_LIBDIR} PYTHON=${WEFT_PYTHON}
  BUILD=${PROJECT_BINARY_DIR} PREFIX=${prefix})

set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS releases)
file(STRINGS releases releases REGEX "^[^#]")
foreach(release IN LISTS releases)
  if(NOT release MATCHES "^([0-9.]+) ([0-9a-f]+)$")
    message(FATAL_ERROR "tests/compatibility/releases: '${release}' is not VERSION COMMIT")
  endif()
  set(version ${CMAKE_MATCH_1})
  set(commit ${CMAKE_MATCH_2})
  set(name compatibility.${version})

  foreach(check examples manual package wire)
    add_test(NAME ${name}.${check} COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/check ${check} ${commit})
    set_tests_properties(${name}.${check} PROPERTIES
      TIMEOUT 600 COST 60 SKIP_RETURN_CODE 77 ENVIRONMENT "${environment}")
  endforeach()
  set_tests_properties(${name}.examples ${name}.manual PROPERTIES FIXTURES_REQUIRED installed)
  set_tests_properties(${name}.package PROPERTIES RESOURCE_LOCK install)

  add_test(NAME ${name}.dumps COMMAND ${WEFT_PYTHON} -B ${CMAKE_CURRENT_SOURCE_DIR}/dumps_test.py)
  set_tests_properties(${name}.dumps PROPERTIES TIMEOUT 300
    ENVIRONMENT "INSPECT=$<TARGET_FILE:weft-inspect>;VERSION=${version};COMMIT=${commit}")
endforeach()
