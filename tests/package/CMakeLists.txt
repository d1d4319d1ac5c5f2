# weft as an outside project meets it. Release is a static build and asan a shared one.

if(WEFT_SANITIZER STREQUAL "thread")
  return()  # It would show nothing that the other two do not.
endif()

set(checks find-package)
if(NOT WEFT_SANITIZER)
  list(APPEND checks pkg-config versions debian-packages)
  if(TARGET weft::channels)
    list(APPEND checks fetch-content)
  endif()
  if(TARGET weft::tls AND TARGET weft::inspector)
    list(APPEND checks missing-library)
  endif()
endif()

set(environment CXX=${CMAKE_CXX_COMPILER} LIBDIR=${CMAKE_INSTALL_LIBDIR})
if(WEFT_SANITIZER)
  list(APPEND environment CXXFLAGS=-fsanitize=${WEFT_SANITIZER})
endif()
foreach(check IN LISTS checks)
  add_test(NAME package.${check}
    COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/check ${check} ${PROJECT_BINARY_DIR} ${weft_enabled})
  # Each installs, which writes a manifest into the build tree.
  set_tests_properties(package.${check} PROPERTIES
    TIMEOUT 600 ENVIRONMENT "${environment}" RESOURCE_LOCK install COST 30)
endforeach()
