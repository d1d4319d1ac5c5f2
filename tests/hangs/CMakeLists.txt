# Hangs and leaks in real programs. The screens are tested with the inspector.

weft_return_unless_built(weft::weft)
if(NOT CMAKE_SYSTEM_NAME STREQUAL "Linux" OR CMAKE_CROSSCOMPILING)
  return()
endif()

weft_test(hangs SOURCES proof_test.cpp LINK weft::weft)

if(WEFT_SANITIZER OR NOT CMAKE_SYSTEM_PROCESSOR STREQUAL "x86_64")
  return()
endif()
target_compile_definitions(weft-test-hangs PRIVATE WEFT_TEST_CAN_SCAN)

weft_return_unless_built(weft::inspector)

add_executable(weft-hang-corpus
  corpus/channel_hangs.cpp corpus/healthy.cpp corpus/lock_hangs.cpp corpus/main.cpp corpus/own_new.cpp)
weft_test_defaults(weft-hang-corpus)
target_link_libraries(weft-hang-corpus PRIVATE weft::weft weft::inspector)
# Inlined, its `delete` would look to g++ like a mismatch.
set_source_files_properties(corpus/own_new.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

function(weft_corpus_test allocator preload)
  add_test(NAME hangs.corpus.${allocator} COMMAND weft-hang-corpus --unprivileged --allocator ${allocator})
  set_tests_properties(hangs.corpus.${allocator} PROPERTIES ENVIRONMENT "LD_PRELOAD=${preload}" TIMEOUT 300)
endfunction()

weft_corpus_test(glibc "")
weft_corpus_test(own "")
if(WEFT_JEMALLOC_LIBRARY)
  weft_corpus_test(jemalloc ${WEFT_JEMALLOC_LIBRARY})
endif()
