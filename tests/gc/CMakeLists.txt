weft_return_unless_built(weft::gc)

weft_test(gc
  SOURCES
    allocation_test.cpp
    finalizer_test.cpp
    future_test.cpp
    interpreter_roots_test.cpp
    limit_test.cpp
    marking_test.cpp
    random_graph_test.cpp
    root_test.cpp
    scratch_test.cpp
    statistics_test.cpp
    thread_test.cpp
    verify_test.cpp
  LINK weft::gc)
