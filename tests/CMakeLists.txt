find_package(GTest REQUIRED)
include(GoogleTest)
# The system's own comes first, since that is the one that Debian's modules are installed for.
find_program(WEFT_PYTHON python3 HINTS /usr/bin REQUIRED)

function(weft_test_defaults target)
  weft_target_defaults(${target})
  target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR}/tests)
  # Tests are most of the build, and gain nothing from deeper optimisation.
  target_compile_options(${target} PRIVATE $<$<CONFIG:Release>:-O1>)
  # A failed assertion returns early, past the join of any handle.
  target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:Clang>:-Wno-consumed>)
endfunction()

# weft_test(<name> SOURCES <file>... LINK <target>...)
# Builds weft-test-<name>. Each case is a CTest test <name>.<Suite>.<Case>, in its own process.
# A sanitized process takes longer to start than most cases run, so there the program is one test.
function(weft_test name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;LINK")
  set(target weft-test-${name})
  add_executable(${target} ${arg_SOURCES})
  weft_test_defaults(${target})
  target_link_libraries(${target} PRIVATE ${arg_LINK} GTest::gtest_main)
  if(WEFT_SANITIZER)
    add_test(NAME ${name}.all COMMAND ${target})
    set_tests_properties(${name}.all PROPERTIES TIMEOUT 300)
  else()
    gtest_discover_tests(${target} TEST_PREFIX ${name}. DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60
      NO_PRETTY_VALUES PROPERTIES TIMEOUT 120)
  endif()
endfunction()

weft_add_subfolders()
