weft_return_unless_built(weft::scheduler)

weft_benchmark(scheduler SOURCES scheduler_bench.cpp LINK weft::scheduler)
