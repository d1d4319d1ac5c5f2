weft_return_unless_built(weft::gc weft::scheduler)

weft_benchmark(gc SOURCES allocation_bench.cpp pause_bench.cpp LINK weft::gc weft::scheduler)
target_include_directories(weft-bench-gc PRIVATE ../workloads)
