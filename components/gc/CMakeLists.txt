if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
  set(platform_sources src/platform/memory_linux.cpp)
else()
  set(platform_sources src/platform/memory_posix.cpp)
endif()

weft_component(gc VERSION 0.1.0 NEEDS_CORE 0.1.0
  SOURCES
    src/address_map.cpp
    src/allocation.cpp
    src/cell_allocator.cpp
    src/chunk_store.cpp
    src/collector.cpp
    src/evacuation.cpp
    src/external_memory.cpp
    src/finalizers.cpp
    src/future.cpp
    src/heap.cpp
    src/large_store.cpp
    src/marker.cpp
    src/marking.cpp
    src/mutator.cpp
    src/plugin.cpp
    src/reservation.cpp
    src/root_set.cpp
    src/roots.cpp
    src/scratch.cpp
    src/settings.cpp
    src/slot_table.cpp
    src/statistics.cpp
    src/sweeping.cpp
    src/this_thread.cpp
    src/verifier.cpp
    src/world.cpp
    ${platform_sources})
set_target_properties(weft_gc PROPERTIES UNITY_BUILD_BATCH_SIZE 0)

# Markers prefetch their marks for writing. The few x86-64 CPUs without the instruction ignore it.
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|amd64|AMD64)$")
  target_compile_options(weft_gc PRIVATE -mprfchw)
endif()
