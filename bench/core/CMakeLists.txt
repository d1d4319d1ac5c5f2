weft_benchmark(core SOURCES core_bench.cpp LINK weft::core)
