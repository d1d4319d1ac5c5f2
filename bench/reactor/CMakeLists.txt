weft_return_unless_built(weft::reactor weft::scheduler)

weft_benchmark(reactor SOURCES reactor_bench.cpp LINK weft::reactor weft::scheduler)
# Defined by the tests, which come later.
target_link_libraries(weft-bench-reactor PRIVATE $<TARGET_NAME_IF_EXISTS:weft_test_kqueue>)
