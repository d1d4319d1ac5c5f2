# For the guests of scripts/test-kernels. It is no CTest test, as it needs the kernel's core_pattern.

weft_return_unless_built(weft::weft)
if(CMAKE_SYSTEM_NAME STREQUAL "Linux" AND NOT WEFT_SANITIZER)
  add_executable(weft-core-dump core_dump.cpp)
  weft_test_defaults(weft-core-dump)
  target_link_libraries(weft-core-dump PRIVATE weft::weft)
endif()
