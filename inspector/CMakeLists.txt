find_package(Protobuf REQUIRED)
find_package(gRPC CONFIG REQUIRED)

set(proto_root ${PROJECT_SOURCE_DIR}/proto)
set(protos ${proto_root}/weft/inspector/v1/inspector.proto ${proto_root}/weft/inspector/v1/dump.proto
  ${proto_root}/weft/inspector/v1/profiler.proto)
set(wire_root ${CMAKE_CURRENT_BINARY_DIR}/wire)
set(wire_stem ${wire_root}/weft/inspector/v1)
set(wire_files
  ${wire_stem}/inspector.pb.cc ${wire_stem}/inspector.pb.h
  ${wire_stem}/inspector.grpc.pb.cc ${wire_stem}/inspector.grpc.pb.h
  ${wire_stem}/profiler.pb.cc ${wire_stem}/profiler.pb.h
  ${wire_stem}/profiler.grpc.pb.cc ${wire_stem}/profiler.grpc.pb.h
  ${wire_stem}/dump.pb.cc ${wire_stem}/dump.pb.h)
file(MAKE_DIRECTORY ${wire_root})
add_custom_command(OUTPUT ${wire_files}
  COMMAND protobuf::protoc -I ${proto_root} --cpp_out ${wire_root} --grpc_out ${wire_root}
          --plugin=protoc-gen-grpc=$<TARGET_FILE:gRPC::grpc_cpp_plugin> ${protos}
  DEPENDS ${protos}
  COMMENT "Generating the inspector's messages and stubs")

# Generated code: outside our warnings and clang-tidy, and slow to optimise fully. As objects, so
# that the installed agent is one library.
add_library(weft_wire OBJECT ${wire_files})
weft_target_defaults(weft_wire)
target_compile_options(weft_wire PRIVATE -w $<$<CONFIG:Release>:-O1 -g0>)
target_include_directories(weft_wire SYSTEM PUBLIC ${wire_root})
target_link_libraries(weft_wire PUBLIC gRPC::grpc++ protobuf::libprotobuf)
set_target_properties(weft_wire PROPERTIES EXPORT_COMPILE_COMMANDS OFF POSITION_INDEPENDENT_CODE ON)
# Every generated file has static tables of the same names.
set_source_files_properties(${wire_stem}/dump.pb.cc ${wire_stem}/profiler.pb.cc
  PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

add_subdirectory(agent)
# The client reads /proc, and symbols with libdw.
if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
  add_subdirectory(cli)
endif()

install(FILES gdb/weft_gdb.py DESTINATION ${CMAKE_INSTALL_DATADIR}/weft COMPONENT inspector
  ${WEFT_UNLESS_INSTALLING})
install(DIRECTORY ${proto_root} DESTINATION ${CMAKE_INSTALL_DATADIR}/weft COMPONENT inspector
  ${WEFT_UNLESS_INSTALLING})
