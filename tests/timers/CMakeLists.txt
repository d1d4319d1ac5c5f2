weft_return_unless_built(weft::timers)

# With nothing else linked.
weft_test(timers SOURCES callback_test.cpp thread_test.cpp wheel_test.cpp LINK weft::timers)

weft_return_unless_built(weft::scheduler)

weft_test(timers-tasks SOURCES task_test.cpp virtual_time_test.cpp LINK weft::timers weft::scheduler)
