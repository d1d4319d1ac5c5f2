# What `cmake --install` and CPack lay down. No file holds the prefix, so the tree can be moved.

include(CMakePackageConfigHelpers)

set(WEFT_PACKAGE_DIR ${CMAKE_INSTALL_LIBDIR}/cmake/weft)

# Every rule carries this. The rules stay, since a parent that exports a library which links weft
# needs weft's targets in an export set.
set(WEFT_UNLESS_INSTALLING "")
if(NOT WEFT_INSTALL)
  set(WEFT_UNLESS_INSTALLING EXCLUDE_FROM_ALL)
endif()

# The last step of weft_component, whose variables it reads.
function(weft_install_component)
  # The parent's programs cannot run without the shared libraries.
  install(TARGETS ${target} EXPORT weft-${name}
    LIBRARY COMPONENT ${name}
    ARCHIVE COMPONENT ${name} ${WEFT_UNLESS_INSTALLING})
  install(DIRECTORY include/ ${generated}/ TYPE INCLUDE COMPONENT ${name} ${WEFT_UNLESS_INSTALLING})
  weft_install_cmake_files()
  weft_install_pc_file()

  set(depends ${arg_DEBIAN})
  foreach(used IN LISTS arg_USES)
    weft_oldest_usable(oldest ${used})
    list(APPEND depends "libweft-${used}-dev (>= ${oldest})")
  endforeach()
  list(JOIN depends ", " depends)
  set_target_properties(${target} PROPERTIES WEFT_DEBIAN_DEPENDS "${depends}")
endfunction()

function(weft_oldest_usable out used)
  if(used STREQUAL "core")
    set(oldest ${arg_NEEDS_CORE})
  else()
    get_target_property(oldest weft_${used} VERSION)
  endif()
  set(${out} ${oldest} PARENT_SCOPE)
endfunction()

function(weft_install_cmake_files)
  install(EXPORT weft-${name} NAMESPACE weft:: FILE weft-${name}-targets.cmake
    DESTINATION ${WEFT_PACKAGE_DIR} COMPONENT ${name} ${WEFT_UNLESS_INSTALLING})
  list(JOIN arg_FIND "\n" find_dependencies)
  set(stem ${CMAKE_CURRENT_BINARY_DIR}/weft-${name})
  configure_file(${PROJECT_SOURCE_DIR}/cmake/weft-component.cmake.in ${stem}.cmake @ONLY)
  install(FILES ${stem}.cmake DESTINATION ${WEFT_PACKAGE_DIR} COMPONENT ${name}
    ${WEFT_UNLESS_INSTALLING})

  # A package of its own as well, since only a package can be asked for by version.
  file(CONFIGURE OUTPUT ${stem}-config.cmake @ONLY
    CONTENT [[include("${CMAKE_CURRENT_LIST_DIR}/../weft/weft-@name@.cmake")]])
  write_basic_package_version_file(${stem}-config-version.cmake
    VERSION ${arg_VERSION} COMPATIBILITY SameMajorVersion)
  install(FILES ${stem}-config.cmake ${stem}-config-version.cmake
    DESTINATION ${WEFT_PACKAGE_DIR}-${name} COMPONENT ${name} ${WEFT_UNLESS_INSTALLING})
endfunction()

function(weft_install_pc_file)
  file(RELATIVE_PATH pc_prefix ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_PREFIX})
  string(REGEX REPLACE "/$" "" pc_prefix "\${pcfiledir}/${pc_prefix}")
  file(RELATIVE_PATH pc_libdir ${CMAKE_INSTALL_PREFIX} ${CMAKE_INSTALL_FULL_LIBDIR})
  file(RELATIVE_PATH pc_includedir ${CMAKE_INSTALL_PREFIX} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
  foreach(used IN LISTS arg_USES)
    weft_oldest_usable(oldest ${used})
    list(PREPEND arg_PC_REQUIRES "weft-${used} >= ${oldest}")
  endforeach()
  list(JOIN arg_PC_REQUIRES ", " pc_requires)
  list(JOIN arg_OPTIONS " " pc_options)
  list(JOIN arg_PC_LIBS " " pc_libs)
  configure_file(${PROJECT_SOURCE_DIR}/cmake/weft-component.pc.in weft-${name}.pc @ONLY)
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/weft-${name}.pc
    DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig COMPONENT ${name} ${WEFT_UNLESS_INSTALLING})
endfunction()

function(weft_install_package)
  configure_file(cmake/weft-config.cmake.in weft-config.cmake @ONLY)
  write_basic_package_version_file(weft-config-version.cmake COMPATIBILITY SameMajorVersion)
  install(FILES cmake/WeftCoreVersion.cmake
    ${PROJECT_BINARY_DIR}/weft-config.cmake ${PROJECT_BINARY_DIR}/weft-config-version.cmake
    DESTINATION ${WEFT_PACKAGE_DIR} COMPONENT core ${WEFT_UNLESS_INSTALLING})
endfunction()

# The target `debs` puts libweft-<component>-dev into ./packages. One run of CPack knows one version,
# so each component gets a run.
function(weft_debian_packages)
  set(CPACK_GENERATOR DEB)
  set(CPACK_PACKAGE_CONTACT "The weft project")
  set(CPACK_PACKAGE_DIRECTORY ${PROJECT_BINARY_DIR}/packages)
  set(CPACK_DEBIAN_PACKAGE_SECTION libdevel)
  set(CPACK_DEB_COMPONENT_INSTALL ON)
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  foreach(component IN LISTS ARGN)
    string(TOUPPER ${component} upper)
    set(CPACK_DEBIAN_${upper}_PACKAGE_NAME libweft-${component}-dev)
    set(CPACK_COMPONENT_${upper}_DESCRIPTION "Headers and library of the component ${component}.")
    get_target_property(CPACK_DEBIAN_${upper}_PACKAGE_DEPENDS weft_${component} WEFT_DEBIAN_DEPENDS)
    get_target_property(version weft_${component} VERSION)
    list(APPEND runs
      COMMAND ${CMAKE_CPACK_COMMAND} -D CPACK_COMPONENTS_ALL=${component} -R ${version})
  endforeach()
  set(outdated ${WEFT_ALL_COMPONENTS})
  list(REMOVE_ITEM outdated core)
  list(TRANSFORM outdated REPLACE "(.+)" "libweft-\\1-dev (<< ${WEFT_FIRST_CORE_OF_THIS_SONAME})")
  list(JOIN outdated ", " CPACK_DEBIAN_CORE_PACKAGE_BREAKS)
  include(CPack)
  add_custom_target(debs ${runs} VERBATIM)
endfunction()
