weft_return_unless_built(weft::channels weft::scheduler)

weft_benchmark(channels SOURCES tasks_bench.cpp threads_bench.cpp LINK weft::channels weft::scheduler)
