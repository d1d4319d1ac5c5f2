weft_return_unless_built(weft-inspect weft::weft)

weft_benchmark(inspector SOURCES inspector_bench.cpp LINK weft::weft weft::inspector)
target_compile_definitions(weft-bench-inspector PRIVATE WEFT_INSPECT_PATH="$<TARGET_FILE:weft-inspect>")
add_dependencies(weft-bench-inspector weft-inspect)
