weft_return_unless_built(weft::weft weft::gc)

# Compiled once for both programs, since their code does not depend on the kind of task.
add_library(weft_heap_workloads OBJECT heap/on_weft.cpp)
weft_target_defaults(weft_heap_workloads)
target_include_directories(weft_heap_workloads PRIVATE .)
target_link_libraries(weft_heap_workloads PRIVATE weft::weft weft::gc)

function(weft_workloads name folder)
  file(GLOB primitives CONFIGURE_DEPENDS ${folder}/*.cpp)
  file(GLOB applications CONFIGURE_DEPENDS ${folder}/applications/*.cpp)
  weft_executable(${name} SOURCES main.cpp ${primitives} ${applications}
    LINK weft_heap_workloads weft::weft weft::gc)
  target_include_directories(${name} PRIVATE .)
  # Two units: what g++ inlines depends on all that is in one, and the primitives would feel it.
  set_target_properties(${name} PROPERTIES UNITY_BUILD_MODE GROUP)
  set_source_files_properties(main.cpp ${primitives} PROPERTIES UNITY_GROUP primitives)
  set_source_files_properties(${applications} PROPERTIES UNITY_GROUP applications)
endfunction()

weft_workloads(weft-workloads fibers)
weft_workloads(weft-workloads-co coroutines)
