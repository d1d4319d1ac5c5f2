find_package(CLI11 REQUIRED)
find_package(fmt REQUIRED)
find_package(PkgConfig REQUIRED)
find_package(ZLIB REQUIRED)
pkg_check_modules(libdw REQUIRED IMPORTED_TARGET libdw)
pkg_check_modules(ncursesw REQUIRED IMPORTED_TARGET ncursesw)

include(report/page.cmake)
weft_embed_report_page(${CMAKE_CURRENT_BINARY_DIR}/report_page.cpp)

# All but the command line, so that the fuzzer can link it too.
add_library(weft_inspect_commands STATIC
  code_index.cpp
  commands.cpp
  discovery.cpp
  dump_file.cpp
  last_act.cpp
  live_source.cpp
  output.cpp
  output_file.cpp
  page.cpp
  pprof.cpp
  profile_frames.cpp
  prometheus.cpp
  report/report.cpp
  report/report_data.cpp
  ${CMAKE_CURRENT_BINARY_DIR}/report_page.cpp
  save_file.cpp
  stack_sample.cpp
  symbols.cpp
  table.cpp
  task_group.cpp
  task_text.cpp
  task_tree.cpp
  terminal.cpp
  text.cpp
  top.cpp
  trace_json.cpp
  views/deadlocks.cpp
  views/memory.cpp
  views/root_paths.cpp
  views/stats.cpp
  views/task.cpp
  views/time.cpp
  views/wait_graph.cpp
  views/waiting_tasks.cpp)
weft_target_defaults(weft_inspect_commands)
target_link_libraries(weft_inspect_commands
  PUBLIC weft::core fmt::fmt PRIVATE weft_wire PkgConfig::libdw PkgConfig::ncursesw ZLIB::ZLIB)
# The agent's headers give the socket convention and the version; the client does not link it.
target_include_directories(weft_inspect_commands
  PUBLIC . $<TARGET_PROPERTY:weft_inspector,INTERFACE_INCLUDE_DIRECTORIES>)
target_compile_options(weft_inspect_commands PRIVATE $<$<CONFIG:Release>:-O1 -g0>)
# gRPC's headers are most of the work, so they are read once. Curses has macros that would clash.
set_target_properties(weft_inspect_commands PROPERTIES UNITY_BUILD_BATCH_SIZE 0)
set_source_files_properties(terminal.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

weft_executable(weft-inspect SOURCES arguments.cpp main.cpp LINK weft_inspect_commands CLI11::CLI11)
# Not -O0, though CLI11 runs once: the linker keeps this unit's copies of std::string's functions.
target_compile_options(weft-inspect PRIVATE $<$<CONFIG:Release>:-O1 -g0>)
if(WEFT_SANITIZER MATCHES "thread")
  target_sources(weft-inspect PRIVATE ../tsan_suppressions.cpp)
endif()

if(BUILD_SHARED_LIBS)
  file(RELATIVE_PATH to_libraries ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
  set_target_properties(weft-inspect PROPERTIES INSTALL_RPATH "$ORIGIN/${to_libraries}")
endif()
install(TARGETS weft-inspect COMPONENT inspector ${WEFT_UNLESS_INSTALLING})
