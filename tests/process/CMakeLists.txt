# weft as one part of a process: exit, children, names, standard streams, plug-ins and toolchains.

weft_return_unless_built(weft::weft weft::gc)
if(NOT CMAKE_SYSTEM_NAME STREQUAL "Linux")
  return()
endif()

weft_test(process
  SOURCES children_test.cpp darwin_waitid.cpp exit_test.cpp lookup_test.cpp
    standard_streams_test.cpp
  LINK weft::weft weft::gc weft_test_kqueue)

if(WEFT_SANITIZER STREQUAL "thread" OR CMAKE_CROSSCOMPILING)
  return()
endif()

if(BUILD_SHARED_LIBS)
  add_library(weft_test_plugin MODULE plugin/with_runtime.cpp)
  target_link_libraries(weft_test_plugin PRIVATE weft::weft)
else()
  # The static libraries cannot go into a shared one, so this has a core of its own.
  get_target_property(sources weft_core SOURCES)
  get_target_property(folder weft_core SOURCE_DIR)
  list(FILTER sources EXCLUDE REGEX "/hangs/|/leaks/|/system_threads")
  list(TRANSFORM sources PREPEND ${folder}/)
  add_library(weft_test_plugin MODULE plugin/with_core.cpp ${sources})
  target_include_directories(weft_test_plugin PRIVATE $<TARGET_PROPERTY:weft_core,INCLUDE_DIRECTORIES>)
  set_target_properties(weft_test_plugin PROPERTIES UNITY_BUILD_BATCH_SIZE 0 EXPORT_COMPILE_COMMANDS OFF)
endif()
weft_target_defaults(weft_test_plugin)
# With a unique symbol, a library is never unloaded anyway.
target_compile_options(weft_test_plugin PRIVATE -O0 $<$<CXX_COMPILER_ID:GNU>:-fno-gnu-unique>)
add_executable(weft-plugin-host plugin/host.cpp)
weft_test_defaults(weft-plugin-host)
target_link_libraries(weft-plugin-host PRIVATE Threads::Threads ${CMAKE_DL_LIBS})
add_test(NAME process.dlclose COMMAND weft-plugin-host $<TARGET_FILE:weft_test_plugin>)
set_tests_properties(process.dlclose PROPERTIES TIMEOUT 120)

if(NOT WEFT_SANITIZER AND CMAKE_SYSTEM_PROCESSOR STREQUAL "x86_64")
  add_test(NAME process.switch COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/switch/check)
  set_tests_properties(process.switch PROPERTIES TIMEOUT 300 COST 10 ENVIRONMENT CXX=${CMAKE_CXX_COMPILER})
endif()
