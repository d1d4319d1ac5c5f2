weft_return_unless_built(weft::weft)

weft_benchmark(fairness SOURCES fairness_bench.cpp LINK weft::weft)
