weft_return_unless_built(weft::reactor weft::scheduler weft::timers weft_test_kqueue)

weft_executable(weft-stress-reactor SOURCES connections.cpp
  LINK weft::reactor weft::scheduler weft::timers weft_test_kqueue)
weft_test_defaults(weft-stress-reactor)

# A short version of what scripts/soak runs.
foreach(backend io_uring epoll kqueue)
  add_test(NAME stress.reactor-${backend} COMMAND weft-stress-reactor ${backend} 0s)
  set_tests_properties(stress.reactor-${backend} PROPERTIES TIMEOUT 300 SKIP_RETURN_CODE 77)
endforeach()
