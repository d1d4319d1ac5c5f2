weft_return_unless_built(weft::weft weft::gc weft::inspector weft-inspect)

weft_executable(weft-stress-mixed SOURCES main.cpp traffic.cpp
  LINK weft::weft weft::gc weft::inspector)
target_include_directories(weft-stress-mixed PRIVATE ${PROJECT_SOURCE_DIR}/tests)

# A short version of what scripts/soak runs.
add_test(NAME stress.mixed COMMAND weft-stress-mixed 2 $<TARGET_FILE:weft-inspect>)
set_tests_properties(stress.mixed PROPERTIES TIMEOUT 300)
