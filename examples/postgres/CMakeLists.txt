weft_return_unless_built(weft::weft)
find_package(PostgreSQL QUIET)
if(NOT PostgreSQL_FOUND)
  message(STATUS "libpq was not found, so the PostgreSQL example is left out")
  return()
endif()

# A library, so that the tests can link it too.
add_library(weft_postgres_pool STATIC connection.cpp pool.cpp)
weft_target_defaults(weft_postgres_pool)
target_include_directories(weft_postgres_pool PUBLIC ${CMAKE_CURRENT_SOURCE_DIR}/..)
target_link_libraries(weft_postgres_pool PUBLIC weft::weft PostgreSQL::PostgreSQL)

weft_executable(weft-postgres SOURCES main.cpp LINK weft_postgres_pool)
