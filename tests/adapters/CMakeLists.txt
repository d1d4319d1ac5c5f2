# The adapters and the PostgreSQL example, against the real programs on loopback.

weft_return_unless_built(weft::weft weft::tls)

# One program, as its headers take longer to compile than most of its files.
set(sources certificates.cpp tls_duplex_test.cpp tls_handshake_test.cpp tls_interruption_test.cpp
  tls_openssl_test.cpp)
set(libraries weft::weft weft::tls)
set(definitions "")
if(TARGET weft::curl)
  list(APPEND sources curl_test.cpp)
  list(APPEND libraries weft::curl)
  find_program(WEFT_NGHTTPD nghttpd PATHS /usr/sbin)
  list(APPEND definitions NGHTTPD="${WEFT_NGHTTPD}")
endif()
if(TARGET weft::asio)
  list(APPEND sources asio_test.cpp)
  if(NOT WEFT_SANITIZER STREQUAL "thread")
    list(APPEND sources beast_test.cpp)  # slow to compile, and the token is tested without it
  endif()
  list(APPEND libraries weft::asio)
endif()
if(TARGET weft-postgres)
  find_package(PostgreSQL REQUIRED)
  set(example ${PROJECT_SOURCE_DIR}/examples/postgres)
  list(APPEND sources postgres_test.cpp ${example}/connection.cpp ${example}/pool.cpp)
  list(APPEND libraries PostgreSQL::PostgreSQL)
  list(APPEND definitions POSTGRES_EXAMPLE="$<TARGET_FILE:weft-postgres>")
endif()

add_executable(weft-test-adapters ${sources})
weft_test_defaults(weft-test-adapters)
target_compile_options(weft-test-adapters PRIVATE -O0)  # Beast takes twice as long at -O1.
target_include_directories(weft-test-adapters PRIVATE ${PROJECT_SOURCE_DIR}/examples)
target_compile_definitions(weft-test-adapters PRIVATE ${definitions})
target_link_libraries(weft-test-adapters PRIVATE ${libraries} GTest::gtest_main)

add_test(NAME adapters.tls COMMAND weft-test-adapters --gtest_filter=Tls*)
if(TARGET weft::curl)
  add_test(NAME adapters.curl COMMAND weft-test-adapters --gtest_filter=Curl*)
endif()
if(TARGET weft::asio)
  add_test(NAME adapters.asio COMMAND weft-test-adapters --gtest_filter=Asio*:Beast*)
endif()
if(TARGET weft-postgres)
  add_test(NAME adapters.postgres COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/with-postgres
    $<TARGET_FILE:weft-test-adapters> --gtest_filter=Postgres*)
  set_tests_properties(adapters.postgres PROPERTIES SKIP_RETURN_CODE 77)
  add_dependencies(weft-test-adapters weft-postgres)
endif()
get_directory_property(tests TESTS)
set_tests_properties(${tests} PROPERTIES TIMEOUT 300)
