weft_return_unless_built(weft::timers weft::scheduler)

weft_executable(weft-stress-timers SOURCES races.cpp LINK weft::timers weft::scheduler)
target_include_directories(weft-stress-timers PRIVATE ${PROJECT_SOURCE_DIR}/tests)

add_test(NAME stress.timers COMMAND weft-stress-timers 1)
set_tests_properties(stress.timers PROPERTIES TIMEOUT 120)
