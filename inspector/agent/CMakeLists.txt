if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
  set(platform_sources src/platform/cpu_timers_linux.cpp src/platform/program_linux.cpp)
else()
  set(platform_sources src/platform/cpu_timers_none.cpp src/platform/program_bsd.cpp)
endif()

weft_component(inspector VERSION 0.2.0 NEEDS_CORE 0.2.0
  SOURCES
    src/admission.cpp
    src/agent.cpp
    src/endpoints.cpp
    src/hang_calls.cpp
    src/jemalloc.cpp
    src/messages.cpp
    src/profiler/cpu_profile.cpp
    src/profiler/profiler_service.cpp
    src/profiler/sample_table.cpp
    src/profiler/time_messages.cpp
    src/profiler/wait_profile.cpp
    src/recording.cpp
    src/server.cpp
    src/service.cpp
    ${platform_sources}
    $<TARGET_OBJECTS:weft_wire>
  LINK gRPC::grpc++_reflection gRPC::grpc++ protobuf::libprotobuf ${CMAKE_DL_LIBS}
  FIND "find_dependency(Protobuf)" "find_dependency(gRPC CONFIG)"
  PC_REQUIRES grpc++ protobuf
  PC_LIBS -lgrpc++_reflection
  DEBIAN libgrpc++-dev libprotobuf-dev protobuf-compiler-grpc libfmt9 libdw1 libncursesw6 zlib1g)
target_include_directories(weft_inspector SYSTEM PRIVATE ${wire_root})
target_compile_options(weft_inspector PRIVATE $<$<CONFIG:Release>:-O1>)
if(WEFT_SANITIZER MATCHES "thread")
  # Into each of our own programs, as the sanitizer looks for it in the executable.
  set(is_program $<STREQUAL:$<TARGET_PROPERTY:TYPE>,EXECUTABLE>)
  target_sources(weft_inspector INTERFACE
    $<BUILD_INTERFACE:$<${is_program}:${CMAKE_CURRENT_SOURCE_DIR}/../tsan_suppressions.cpp>>)
endif()
add_dependencies(weft_inspector weft_wire)
