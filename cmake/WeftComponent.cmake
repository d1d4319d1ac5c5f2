# The components that WEFT_COMPONENTS asks for, with those they need, in build order.
function(weft_resolve_components out)
  set(wanted core ${WEFT_COMPONENTS})
  foreach(component IN LISTS wanted)
    if(NOT component IN_LIST WEFT_ALL_COMPONENTS)
      message(FATAL_ERROR "WEFT_COMPONENTS names '${component}'; it accepts ${WEFT_ALL_COMPONENTS}")
    endif()
  endforeach()
  if(WEFT_ADAPTERS AND NOT WEFT_ADAPTERS STREQUAL "auto")
    list(APPEND wanted runtime)
  endif()
  if("runtime" IN_LIST wanted)
    list(APPEND wanted scheduler timers channels reactor)
  endif()
  set(ordered "")
  foreach(component IN LISTS WEFT_ALL_COMPONENTS)
    if(component IN_LIST wanted)
      list(APPEND ordered ${component})
    endif()
  endforeach()
  set(${out} ${ordered} PARENT_SCOPE)
endfunction()

# weft_component(<name> VERSION <x.y.z> SOURCES <file>...
#                NEEDS_CORE <x.y.z>          the oldest core that it works with
#                [EXPORT_AS <name>]          the target is weft::<name> unless this says otherwise
#                [USES <component>...]       beside core; for runtime and the adapters alone
#                [OPTIONS <flag>...]         compiler flags for it and its users
#                [LINK <library>...]         third-party libraries, linked privately
#                [FIND <cmake code>...]      how find_package(weft) finds those libraries,
#                [PC_REQUIRES <module>...]   how pkg-config does,
#                [PC_LIBS <flag>...]         also those without a module,
#                [DEBIAN <package>...])      and their Debian packages
#
# Declares the library weft_<name> from ./include and ./src, with <weft/<name>/version.hpp> and its
# install rules.
function(weft_component name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "VERSION;NEEDS_CORE;EXPORT_AS"
    "SOURCES;USES;OPTIONS;LINK;FIND;PC_REQUIRES;PC_LIBS;DEBIAN")
  if(NOT arg_VERSION MATCHES "^([0-9]+)\\.([0-9]+)\\.([0-9]+)$")
    message(FATAL_ERROR "weft_component(${name}) needs VERSION <major>.<minor>.<patch>")
  endif()
  set(major ${CMAKE_MATCH_1})
  set(minor ${CMAKE_MATCH_2})
  set(patch ${CMAKE_MATCH_3})
  if(NOT arg_EXPORT_AS)
    set(arg_EXPORT_AS ${name})
  endif()
  if(NOT name STREQUAL "core")
    list(PREPEND arg_USES core)
    get_target_property(core_version weft_core VERSION)
    weft_core_mismatch(mismatch ${name} ${arg_VERSION} "${arg_NEEDS_CORE}" ${core_version})
    if(mismatch)
      message(FATAL_ERROR "${mismatch}")
    endif()
  endif()

  set(target weft_${name})
  add_library(${target} ${arg_SOURCES})
  add_library(weft::${arg_EXPORT_AS} ALIAS ${target})
  weft_target_defaults(${target})
  # g++ merges copies of two fields into one wide load, which stalls if they were just stored.
  target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-fno-tree-slp-vectorize>)
  set_target_properties(${target} PROPERTIES
    EXPORT_NAME ${arg_EXPORT_AS} VERSION ${arg_VERSION} SOVERSION ${WEFT_SONAME_NUMBER}
    INSTALL_RPATH "$ORIGIN")
  # Threads and signal handlers outlast a plug-in that brought the library in.
  if(BUILD_SHARED_LIBS AND CMAKE_EXECUTABLE_FORMAT STREQUAL "ELF")
    target_link_options(${target} PRIVATE LINKER:-z,nodelete)
  endif()

  set(generated ${CMAKE_CURRENT_BINARY_DIR}/include)
  string(TOUPPER ${name} upper_name)
  configure_file(${PROJECT_SOURCE_DIR}/cmake/version.hpp.in ${generated}/weft/${name}/version.hpp)
  target_include_directories(${target}
    PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include> $<BUILD_INTERFACE:${generated}>
           $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>
    PRIVATE ${CMAKE_CURRENT_SOURCE_DIR}/src)
  list(TRANSFORM arg_USES PREPEND weft_ OUTPUT_VARIABLE used_targets)
  target_link_libraries(${target} PUBLIC ${used_targets} PRIVATE ${arg_LINK})

  target_compile_options(${target} PUBLIC "$<$<COMPILE_LANGUAGE:CXX>:${arg_OPTIONS}>")
  weft_install_component()
endfunction()
