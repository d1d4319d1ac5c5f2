find_package(CLI11 REQUIRED)
find_package(fmt REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(libdw REQUIRED IMPORTED_TARGET libdw)
pkg_check_modules(ncursesw REQUIRED IMPORTED_TARGET ncursesw)

weft_executable(weft-inspect
  SOURCES
    arguments.cpp
    commands.cpp
    discovery.cpp
    dump_file.cpp
    live_source.cpp
    main.cpp
    output.cpp
    page.cpp
    prometheus.cpp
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
    views/stats.cpp
    views/task.cpp
  LINK weft::core weft_wire CLI11::CLI11 fmt::fmt PkgConfig::libdw PkgConfig::ncursesw)
# For the agent's socket convention and version; the client does not link it.
target_include_directories(weft-inspect PRIVATE . $<TARGET_PROPERTY:weft_inspector,INTERFACE_INCLUDE_DIRECTORIES>)
# gRPC's headers are most of the work, so they are read once. Curses has macros that would clash.
set_target_properties(weft-inspect PROPERTIES UNITY_BUILD_BATCH_SIZE 0)
set_source_files_properties(terminal.cpp arguments.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
target_compile_options(weft-inspect PRIVATE $<$<CONFIG:Release>:-O1 -g0>)
set_source_files_properties(arguments.cpp PROPERTIES COMPILE_OPTIONS -O0)

install(TARGETS weft-inspect COMPONENT inspector)
