find_package(benchmark REQUIRED)

# weft_benchmark(<component> SOURCES <file>... LINK <target>...) builds weft-bench-<component>.
function(weft_benchmark component)
  weft_executable(weft-bench-${component} ${ARGN} benchmark::benchmark_main)
endfunction()

weft_add_subfolders()
