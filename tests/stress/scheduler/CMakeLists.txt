weft_return_unless_built(weft::scheduler)

weft_executable(weft-stress-park-wake SOURCES park_wake.cpp LINK weft::scheduler)

# A short version of what scripts/soak runs.
add_test(NAME stress.park-wake COMMAND
  ${CMAKE_CURRENT_SOURCE_DIR}/park-wake-trials $<TARGET_FILE:weft-stress-park-wake> 1 4)
set_tests_properties(stress.park-wake PROPERTIES TIMEOUT 300)
