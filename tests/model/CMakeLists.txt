# Model checks: the shipped lock-free headers, run under Relacy. See harness/model.hpp.

if(WEFT_SANITIZER)
  return()  # Relacy switches stacks and replaces operator new, behind any sanitizer's back.
endif()

find_path(WEFT_RELACY_INCLUDE_DIR relacy/relacy.hpp REQUIRED)

# Relacy is slow to compile and redefines keywords, so one file sees it, in the C++ of its day.
add_library(weft_model_relacy OBJECT harness/relacy_backend.cpp)
set_target_properties(weft_model_relacy PROPERTIES CXX_STANDARD 17)
target_include_directories(weft_model_relacy SYSTEM PRIVATE ${WEFT_RELACY_INCLUDE_DIR})
target_compile_options(weft_model_relacy PRIVATE -O1 -U_FORTIFY_SOURCE)

add_library(weft_model STATIC harness/main.cpp $<TARGET_OBJECTS:weft_model_relacy>)
weft_test_defaults(weft_model)
target_include_directories(weft_model
  PUBLIC harness $<TARGET_PROPERTY:weft_core,INTERFACE_INCLUDE_DIRECTORIES>)

function(weft_model_executable target sources includes)
  add_executable(${target} ${sources})
  weft_test_defaults(${target})
  # Before the components' own folders, so that the harness's atomic.hpp is the one found.
  target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR}/tests/model/harness ${includes})
  target_link_libraries(${target} PRIVATE weft_model)
endfunction()

# weft_model_check(<name> SOURCES <file>... [INCLUDE <folder>...])
function(weft_model_check name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;INCLUDE")
  weft_model_executable(weft-model-${name} "${arg_SOURCES}" "${arg_INCLUDE}")
  set_target_properties(weft-model-${name} PROPERTIES WEFT_INCLUDE "${arg_INCLUDE}")
  add_test(NAME model.${name} COMMAND weft-model-${name})
  set_tests_properties(model.${name} PROPERTIES TIMEOUT 300)
endfunction()

# weft_planted_bug(<check> <bug> FOLDER <include folder> HEADER <path in it> REPLACE <text> WITH <text>)
# Repeats a check on a copy of one header with a bug in it, and passes only if the bug is caught.
function(weft_planted_bug check bug)
  cmake_parse_arguments(PARSE_ARGV 2 arg "" "FOLDER;HEADER;REPLACE;WITH" "")
  set(original ${arg_FOLDER}/${arg_HEADER})
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${original})
  file(READ ${original} text)
  string(REPLACE "${arg_REPLACE}" "${arg_WITH}" planted "${text}")
  if(planted STREQUAL text)
    message(FATAL_ERROR "Cannot plant ${bug}: ${original} no longer says '${arg_REPLACE}'")
  endif()
  set(folder ${CMAKE_CURRENT_BINARY_DIR}/${check}-${bug})
  # A quoted include is looked for beside the includer, so the header's neighbours are copied too.
  file(GLOB neighbours RELATIVE ${arg_FOLDER} ${arg_FOLDER}/*.hpp)
  list(REMOVE_ITEM neighbours ${arg_HEADER})
  foreach(neighbour IN LISTS neighbours)
    configure_file(${arg_FOLDER}/${neighbour} ${folder}/${neighbour} COPYONLY)
  endforeach()
  file(WRITE ${folder}/planted.tmp "${planted}")
  configure_file(${folder}/planted.tmp ${folder}/${arg_HEADER} COPYONLY)

  get_target_property(sources weft-model-${check} SOURCES)
  get_target_property(includes weft-model-${check} WEFT_INCLUDE)
  set(target weft-model-${check}-${bug})
  weft_model_executable(${target} "${sources}" "${folder};${includes}")
  target_compile_options(${target} PRIVATE -O0 -w)
  set_target_properties(${target} PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
  add_test(NAME model.${check}.catches-${bug} COMMAND ${target})
  set_tests_properties(model.${check}.catches-${bug} PROPERTIES
    TIMEOUT 300 PASS_REGULAR_EXPRESSION "model check failed")
endfunction()

weft_add_subfolders()
