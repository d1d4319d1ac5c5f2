# The shipped scheduling policy, driven by a simulated machine. See machine/machine.hpp.

weft_return_unless_built(weft::scheduler)
if(WEFT_SANITIZER)
  return()  # The scheduler's own tests take the policy through the sanitizers.
endif()

set(source ${PROJECT_SOURCE_DIR}/components/scheduler/src)
file(GLOB policy_sources CONFIGURE_DEPENDS ${source}/queue/*.cpp)

add_library(weft_simulation OBJECT
  machine/machine.cpp
  machine/monitor.cpp
  machine/stand_ins.cpp
  machine/worker.cpp
  machine/worker_idle.cpp
  programs.cpp
  ${source}/memory/block_pool.cpp
  ${source}/task/task_owner.cpp)
weft_test_defaults(weft_simulation)
target_include_directories(weft_simulation
  PUBLIC . $<TARGET_PROPERTY:weft_scheduler,INCLUDE_DIRECTORIES>)
target_link_libraries(weft_simulation PUBLIC weft::core)

add_library(weft_simulation_policy OBJECT ${policy_sources})
weft_test_defaults(weft_simulation_policy)
target_link_libraries(weft_simulation_policy PRIVATE weft_simulation)
set_target_properties(weft_simulation_policy PROPERTIES EXPORT_COMPILE_COMMANDS OFF)

foreach(target weft_simulation weft_simulation_policy)
  target_compile_options(${target} PRIVATE $<$<CONFIG:Release>:-O2>)
endforeach()

add_library(weft_simulation_cases OBJECT mix_test.cpp sharing_test.cpp waking_test.cpp width_test.cpp)
weft_test_defaults(weft_simulation_cases)
target_link_libraries(weft_simulation_cases PRIVATE weft_simulation GTest::gtest)
# Unoptimised, it runs a twentieth of the trials, which is too few to be sure of catching a fault.
if(CMAKE_BUILD_TYPE STREQUAL "Debug")
  set(is_small ON)
  target_compile_definitions(weft_simulation_cases PRIVATE WEFT_SIMULATION_IS_SMALL)
endif()

weft_test(simulation SOURCES $<TARGET_OBJECTS:weft_simulation_cases>
  LINK weft_simulation weft_simulation_policy)

add_executable(weft-simulate-balance balance.cpp)
weft_test_defaults(weft-simulate-balance)
target_link_libraries(weft-simulate-balance PRIVATE weft_simulation weft_simulation_policy)

if(NOT is_small)
  include(planted_faults.cmake)
endif()
