# weft::jemalloc, which our executables link and no library does. It is empty under a sanitizer,
# whose own malloc must win, and where jemalloc is not installed.

add_library(weft_jemalloc INTERFACE)
add_library(weft::jemalloc ALIAS weft_jemalloc)
set_target_properties(weft_jemalloc PROPERTIES EXPORT_NAME jemalloc)

find_library(WEFT_JEMALLOC_LIBRARY jemalloc)
if(WEFT_JEMALLOC_LIBRARY AND NOT WEFT_SANITIZER)
  target_link_libraries(weft_jemalloc INTERFACE
    $<BUILD_INTERFACE:${WEFT_JEMALLOC_LIBRARY}> $<INSTALL_INTERFACE:-ljemalloc>)
endif()

install(TARGETS weft_jemalloc EXPORT weft-jemalloc COMPONENT core)
install(EXPORT weft-jemalloc NAMESPACE weft:: FILE weft-jemalloc-targets.cmake
  DESTINATION ${WEFT_PACKAGE_DIR} COMPONENT core ${WEFT_UNLESS_INSTALLING})
