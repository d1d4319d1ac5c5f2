weft_return_unless_built(weft::weft weft::gc)

function(weft_workloads name folder)
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  weft_executable(${name} SOURCES main.cpp ${sources} LINK weft::weft weft::gc)
  target_include_directories(${name} PRIVATE .)
endfunction()

weft_workloads(weft-workloads fibers)
weft_workloads(weft-workloads-co coroutines)
