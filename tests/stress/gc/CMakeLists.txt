weft_return_unless_built(weft::gc weft::weft)

weft_executable(weft-stress-gc SOURCES main.cpp allocation.cpp churn.cpp http.cpp stealing.cpp
  LINK weft::gc weft::weft)
weft_test_defaults(weft-stress-gc)

# A short version of what scripts/soak runs.
foreach(soak allocation churn http stealing)
  add_test(NAME stress.gc-${soak} COMMAND weft-stress-gc ${soak} 200ms)
  set_tests_properties(stress.gc-${soak} PROPERTIES TIMEOUT 300)
endforeach()
