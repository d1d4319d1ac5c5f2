# Compiler settings for our own targets. Nothing here is global, so a parent project is unaffected.

function(weft_target_defaults target)
  target_compile_features(${target} PUBLIC cxx_std_23)
  set_target_properties(${target} PROPERTIES
    CXX_EXTENSIONS OFF
    RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin
    LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib
    ARCHIVE_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
  target_compile_options(${target} PRIVATE
    -Wall -Wextra -Wpedantic -Wnon-virtual-dtor
    $<$<CXX_COMPILER_ID:Clang>:-Wshadow -Wconsumed>
    # See core's locked.hpp. The standard library's locks have no attributes, and need none.
    $<$<CXX_COMPILER_ID:Clang>:-Wthread-safety -Wno-thread-safety-attributes -DWEFT_CHECK_LOCKS>
    # In a unity build g++ takes every source for a header, and warns about its local types.
    $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>
    $<$<BOOL:${WEFT_WARNINGS_AS_ERRORS}>:-Werror>)
  if(WEFT_SANITIZER)
    target_compile_options(${target} PUBLIC
      -fsanitize=${WEFT_SANITIZER} -fno-sanitize-recover=all -fno-omit-frame-pointer)
    target_link_options(${target} PUBLIC -fsanitize=${WEFT_SANITIZER})
  endif()
endfunction()

# weft_executable(<name> SOURCES <file>... LINK <target>...)
# One of our own programs: it lands in bin/ and allocates with jemalloc.
function(weft_executable name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;LINK")
  add_executable(${name} ${arg_SOURCES})
  weft_target_defaults(${name})
  target_link_libraries(${name} PRIVATE ${arg_LINK} weft::jemalloc)
endfunction()

# Adds each folder that has a CMakeLists.txt. A folder returns early if what it needs is not built.
function(weft_add_subfolders)
  file(GLOB lists CONFIGURE_DEPENDS ${CMAKE_CURRENT_SOURCE_DIR}/*/CMakeLists.txt)
  foreach(list IN LISTS lists)
    cmake_path(GET list PARENT_PATH folder)
    add_subdirectory(${folder})
  endforeach()
endfunction()

# weft_return_unless_built(<target>...)
macro(weft_return_unless_built)
  foreach(needed ${ARGN})
    if(NOT TARGET ${needed})
      return()
    endif()
  endforeach()
endmacro()
