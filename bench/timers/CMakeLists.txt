weft_return_unless_built(weft::timers weft::scheduler)

weft_benchmark(timers SOURCES runtime_bench.cpp wheel_bench.cpp LINK weft::timers weft::scheduler)
