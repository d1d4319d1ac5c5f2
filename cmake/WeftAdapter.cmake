# Adds the adapters that WEFT_ADAPTERS asks for, and appends those that are built to the list `built`.
function(weft_add_adapters built)
  set(wanted ${WEFT_ADAPTERS})
  if(WEFT_ADAPTERS STREQUAL "auto")
    # Whoever picks components has not asked us to look for other libraries.
    set(wanted "")
    if(${built} STREQUAL WEFT_ALL_COMPONENTS)
      set(wanted ${WEFT_ALL_ADAPTERS})
    endif()
  elseif(NOT WEFT_ADAPTERS)
    return()
  endif()
  list(REMOVE_DUPLICATES wanted)
  foreach(adapter IN LISTS wanted)
    if(NOT adapter IN_LIST WEFT_ALL_ADAPTERS)
      message(FATAL_ERROR "WEFT_ADAPTERS names '${adapter}'; it accepts auto, or ${WEFT_ALL_ADAPTERS}")
    endif()
    add_subdirectory(adapters/${adapter})
    if(TARGET weft_${adapter})
      list(APPEND ${built} ${adapter})
    endif()
  endforeach()
  set(${built} ${${built}} PARENT_SCOPE)
endfunction()

# weft_adapter(<name> PACKAGE <package> <version> LIBRARY <target> <what weft_component takes>...)
# A component that passes another library on to its users. It is left out if that is missing, unless
# WEFT_ADAPTERS names it.
function(weft_adapter name)
  cmake_parse_arguments(PARSE_ARGV 1 adapter "" "LIBRARY;VERSION" "PACKAGE")
  list(POP_FRONT adapter_PACKAGE package version)
  find_package(${package} ${version} QUIET)
  set(missing "weft's ${name} needs ${package} ${version} or later, which was not found")
  if(NOT ${package}_FOUND AND WEFT_ADAPTERS STREQUAL "auto")
    message(STATUS "${missing}, and is left out")
    return()
  elseif(NOT ${package}_FOUND)
    message(FATAL_ERROR "${missing}")
  endif()

  # Not find_dependency, which would fail a find_package(weft REQUIRED) that names no adapter.
  weft_component(${name} VERSION ${adapter_VERSION} ${adapter_UNPARSED_ARGUMENTS} FIND
    "find_package(${package} ${version} QUIET)"
    "if(NOT ${package}_FOUND)"
    "  set(\${CMAKE_FIND_PACKAGE_NAME}_FOUND FALSE)"
    "  set(\${CMAKE_FIND_PACKAGE_NAME}_NOT_FOUND_MESSAGE \"${missing}\")"
    "  return()"
    "endif()")
  target_link_libraries(weft_${name} PUBLIC ${adapter_LIBRARY})
endfunction()
