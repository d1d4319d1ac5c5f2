if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
  set(platform_sources src/platform/memory_linux.cpp)
else()
  set(platform_sources src/platform/memory_posix.cpp)
endif()

weft_component(gc VERSION 0.2.0 NEEDS_CORE 0.2.0
  SOURCES
    src/allocation.cpp
    src/cleanup.cpp
    src/collector.cpp
    src/cycle.cpp
    src/dynamic_type.cpp
    src/external_memory.cpp
    src/future.cpp
    src/handles.cpp
    src/heap.cpp
    src/idle_watch.cpp
    src/mutator.cpp
    src/pacer.cpp
    src/plugin.cpp
    src/settings.cpp
    src/statistics.cpp
    src/tracer.cpp
    src/mark/ephemerons.cpp
    src/mark/hidden_references.cpp
    src/mark/marker.cpp
    src/mark/marking.cpp
    src/mark/path_search.cpp
    src/mark/round.cpp
    src/mark/slices.cpp
    src/mark/verifier.cpp
    src/mark/walk.cpp
    src/roots/root_set.cpp
    src/roots/slot_table.cpp
    src/scratch/evacuation.cpp
    src/scratch/scratch.cpp
    src/space/address_map.cpp
    src/space/cell_allocator.cpp
    src/space/chunk_store.cpp
    src/space/large_store.cpp
    src/space/pool.cpp
    src/space/reservation.cpp
    src/space/space_numbers.cpp
    src/space/storage.cpp
    src/sweep/finalizers.cpp
    src/sweep/sweeper.cpp
    src/threads/this_thread.cpp
    src/threads/threads.cpp
    src/threads/world.cpp
    ${platform_sources})
set_target_properties(weft_gc PROPERTIES UNITY_BUILD_BATCH_SIZE 0)

# Markers prefetch their marks for writing. The few x86-64 CPUs without the instruction ignore it.
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|amd64|AMD64)$")
  target_compile_options(weft_gc PRIVATE -mprfchw)
endif()
